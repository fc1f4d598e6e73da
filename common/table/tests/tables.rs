//! One table as people save it, what must be refused, and bytes at random.

use std::io::{Cursor, Read, Write};

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_table::{Column, Decimal, Input, Matrix, Options};

const CLEAN: &str = "time,Power,note\n17:24,4.216,a\n17:25,?,b\n17:26,-1234.5,c\n17:27,3,d\n";
const VALUES: [Option<f64>; 4] = [Some(4.216), None, Some(-1234.5), Some(3.0)];

/// Gives one byte at a time, as a slow pipe may.
struct Trickle(Cursor<Vec<u8>>);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(&mut buffer[..1])
    }
}

fn whole(bytes: impl AsRef<[u8]>) -> Input {
    Input::whole(Cursor::new(bytes.as_ref().to_vec()))
}

fn read(input: Input, name: &str, options: &Options) -> Result<Vec<Option<f64>>, String> {
    let mut column = Column::open(input, name, &[], options).map_err(|error| error.to_string())?;
    let rows = std::iter::from_fn(|| column.next_row().transpose());
    rows.map(|row| row.map(|row| row.value).map_err(|error| error.to_string())).collect()
}

fn column(bytes: impl AsRef<[u8]>, name: &str) -> Result<Vec<Option<f64>>, String> {
    read(whole(bytes), name, &Options::default())
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_way_to_save_it_gives_the_clean_values() {
    let semicolons = CLEAN.replace(',', ";");
    let texts = [
        CLEAN.to_owned(),
        CLEAN.trim_end().into(),
        CLEAN.replace('\n', "\r\n") + "\u{1a}",
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\n\n  \n,,\n"),
        CLEAN.replace('\n', ",\n"),
        CLEAN.replace(',', " , "),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "|"),
        CLEAN.replace("Power", " POWER "),
        CLEAN.replace('?', ""),
        CLEAN.replace('?', "NA"),
        CLEAN.replace("4.216", "4216e-3"),
        CLEAN.replace("4.216", "４.２１６"),
        CLEAN.replace("-1234.5", "−1234.5"),
        CLEAN.replace("-1234.5", "\"(1,234.5)\""),
        CLEAN.replace("-1234.5", "1'234.5-"),
        CLEAN.replace(",a", ", \"two\r\n\"\"lines\"\", 5\""),
        CLEAN.replace(",a", ",5\" wide"),
        CLEAN.replace("note\n", "note\n,kW,\n"),
        CLEAN.replace("17:26", "# checked today\n17:26"),
        CLEAN.replace("17:26", "\u{feff}time,Power,note\n17:26"),
        CLEAN.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\""))).collect(),
        format!("\u{feff}{CLEAN}Total,-1227.284,\n"),
        format!("```csv\n{CLEAN}```\n"),
        format!("Power\n\n{CLEAN}"),
        format!("Power,,\n,,\n{CLEAN}"),
        format!("Meter 7; \"kitchen\", 2006\ncolumn,power\nrows,4\n\n{CLEAN}"),
        format!("sep=;\n{semicolons}"),
        semicolons.replace('.', ","),
        semicolons.replace('.', ",").replace("1234", "1.234"),
        semicolons.replace('.', ",").replace("1234", "1\u{a0}234"),
        semicolons,
    ];
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    packed.write_all(CLEAN.as_bytes()).unwrap();
    let marked = format!("\u{feff}{}", CLEAN.replace('\n', "\r\n"));
    let binary = [
        packed.finish().unwrap(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
    ];
    for bytes in &binary {
        let input = Input::live(Trickle(Cursor::new(bytes.clone())));
        assert_eq!(read(input, "power", &Options::default()).unwrap(), VALUES);
    }
    for bytes in texts.into_iter().map(String::into_bytes).chain(binary) {
        assert_eq!(
            column(&bytes, "Power"),
            Ok(VALUES.into()),
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn the_uci_layout_is_read_with_decimal_points() {
    let text = "Date;Time;Global_active_power;Global_reactive_power;Voltage;Sub_metering_3\n\
                16/12/2006;17:24:00;4.216;0.418;234.840;17.000\n28/4/2007;00:21:00;?;?;?;\n";
    assert_eq!(column(text, "global active power").unwrap(), [Some(4.216), None]);
    assert_eq!(column(text, "Sub_metering_3").unwrap(), [Some(17.0), None]);
    let german = text.replace('.', ",").replace("17,000", "17.000").replace('/', ".");
    assert_eq!(column(&german, "Voltage").unwrap(), [Some(234.84), None]);
    assert_eq!(column(&german, "#6").unwrap(), [Some(17_000.0), None]);
}

#[test]
fn three_decimals_beside_whole_numbers_are_read_with_a_note() {
    for text in ["t;v\n1;3\n2;4.216\n", "t;v\n1;3\n2;4,216\n", "v\n3\n4.216\n"] {
        let mut column = Column::open(whole(text), "v", &[], &Options::default()).unwrap();
        assert_eq!(
            [(); 2].map(|()| column.next_row().unwrap().unwrap().value),
            [Some(3.0), Some(4.216)]
        );
        assert!(column.take_notes()[0].contains("--decimal"));
    }
    assert_eq!(column("t;v\n1;1200\n2;4.210\n", "v").unwrap(), [Some(1200.0), Some(4.21)]);
    assert_eq!(column("t,v\n1,\"1,200\"\n2,4.210\n", "v").unwrap(), [Some(1200.0), Some(4.21)]);
    assert!(column("t;v\n1;987\n2;4.216\n", "v").unwrap_err().contains("--decimal"));
}

#[test]
fn a_name_is_found_in_any_code_page_and_normal_form() {
    for (bytes, name) in [
        (&b"t;Z\xe4hler\n1;2,5\n"[..], "ZÄHLER"),
        (b"t;\xcc\xee\xf9\xed\xee\xf1\xf2\xfc\n1;2,5\n", "мощность"),
        (b"t,\x93\x64\x97\xcd\n1,2.5\n", "電力"),
        ("t,Za\u{308}hler\n1,2.5\n".as_bytes(), "Zähler"),
        (b"v,V\n1,2.5\n", "V"),
        (b"Power, kW;t\n2,5;1\n", "Power, kW"),
        (b"v\n2,5\n\n\n", "v"),
        (b"7;2,5\n", "#2"),
    ] {
        assert_eq!(column(bytes, name), Ok(vec![Some(2.5)]), "{name}");
    }
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    type Case =
        (&'static str, &'static str, &'static str, fn(&mut Options), &'static [Option<f64>]);
    let cases: [Case; 10] = [
        ("t,s\ns,m\n1,5\n", "s", "--header-line", |o| o.header_line = Some(1), &[Some(5.0)]),
        (
            "t;v\n1;1.200\n2;17\n",
            "v",
            "--decimal",
            |o| o.decimal = Some(Decimal::Comma),
            &[Some(1200.0), Some(17.0)],
        ),
        (
            "t,v\n1,\"1,200\"\n",
            "v",
            "--decimal",
            |o| o.decimal = Some(Decimal::Point),
            &[Some(1200.0)],
        ),
        (
            "v\n1\n\n3\n",
            "v",
            "--blank-rows",
            |o| o.keep_blank_rows = Some(true),
            &[Some(1.0), None, Some(3.0)],
        ),
        (
            "v\n1\n\n3\n",
            "v",
            "--blank-rows",
            |o| o.keep_blank_rows = Some(false),
            &[Some(1.0), Some(3.0)],
        ),
        (
            "k,v\nShell,1\nTotal,2\n",
            "v",
            "--totals",
            |o| o.keep_totals = Some(true),
            &[Some(1.0), Some(2.0)],
        ),
        ("t,v,w\n1,2\n", "v", "--pad-short-rows", |o| o.pad_short_rows = true, &[Some(2.0)]),
        (
            "t,v\n1,off\n2,-9.0\n",
            "v",
            "--missing",
            |o| o.missing = vec!["off".into(), "-9".into()],
            &[None, None],
        ),
        ("1\n2\n", "1", "--header-line", |o| o.header_line = Some(1), &[Some(2.0)]),
        ("1,5\n2,5\n", "#1", "--delimiter", |o| o.delimiter = Some(b','), &[Some(1.0), Some(2.0)]),
    ];
    for (text, name, flag, settle, expected) in cases {
        let (error, mut options) = (column(text, name).expect_err(text), Options::default());
        assert!(error.contains(flag), "{error}");
        settle(&mut options);
        assert_eq!(read(whole(text), name, &options).unwrap(), expected, "{text}");
    }
}

#[test]
fn what_is_wrong_is_named_with_its_line() {
    for (text, expected) in [
        ("", "empty"),
        ("PK\x03\x04", "save it as CSV"),
        ("a,b\n1,2\n", "\"a\", \"b\""),
        ("v,v\n1,2\n", "'#1'"),
        ("t,v\n1,2\n2,inf\n", "line 3: \"inf\""),
        ("t,v\n1,1e999\n", "line 2"),
        ("t,v\n1,10²\n", "line 2"),
        ("t,v\n1,12 34\n", "line 2"),
        ("t,v\n1,--1\n", "line 2"),
        ("v\nerror\n1\n", "line 2"),
        ("t,v\n1,\u{1b}[2J\n", "\\u{1b}[2J"),
        ("t,v\n1,2,5\n", "line 2: it has 3 cells for 2 columns"),
        ("t;v\n1;2,5\n2;2.5\n", "line 3: \"2.5\" has a decimal point, but line 2"),
        ("t,v\n\"1,2\n3,4\n", "line 2: a quote is never closed"),
        ("t,v\n\"a,2\n\"b\",4\n", "line 2: text follows a closing quote"),
    ] {
        let error = column(text, "v").expect_err(text);
        assert!(error.contains(expected), "{text:?}: {error}");
    }
    let endless = Input::live(std::io::repeat(b'1'));
    assert!(read(endless, "v", &Options::default()).unwrap_err().contains("limit"));
}

#[test]
fn a_live_row_never_waits_for_a_later_one() {
    for (text, name, value) in
        [("v\n4.216\n", "v", 4.216), ("Title\nt;v\r1;4.216\r", "v", 4.216), ("7\n", "#1", 7.0)]
    {
        // Reading past what has arrived fails, where a pipe would block.
        struct Unwritten;
        impl Read for Unwritten {
            fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
                Err(std::io::ErrorKind::WouldBlock.into())
            }
        }
        let input = Input::live(Trickle(Cursor::new(text.into())).chain(Unwritten));
        let mut column = Column::open(input, name, &[], &Options::default()).unwrap();
        assert_eq!(column.next_row().unwrap().unwrap().value, Some(value));
    }
}

fn matrix(text: impl AsRef<[u8]>, label: Option<&str>) -> Result<Matrix, String> {
    Matrix::read(whole(text), (4, 3), label, usize::MAX, &Options::default())
        .map_err(|error| error.to_string())
}

#[test]
fn features_are_found_beside_labels_and_indices() {
    for (text, is_labelled) in [
        ("0,10,20.5,0\n0,30,40,0\n", false),
        ("0 10  20.5 0\n0 30 40 0\n", false),
        ("0;10;20,5;0\n0;30;40;0\n", false),
        ("0,1,2,3\n0,10,20.5,0\n0,30,40,0\n", false),
        (",0,1,2,3\n0,0,10,20.5,0\n1,0,30,40,0\n", false),
        ("Digits\n\nid,a,b,c,d\n7,0,10,20.5,0\n8,0,30,40,0\n", false),
        ("2,0,10,20.5,0\n1,0,30,40,0\n", true),
        ("0,10,20.5,0,2\n0,30,40,0,1\n", true),
        ("LABEL,a,b,c,d\n2,0,10,20.5,0\n1,0,30,40,0\n", true),
        ("2x2,2x1,1x2,1x1,label,remark\n0,20.5,10,0,2,x\n0,40,30,0,1,y\n", true),
    ] {
        let Matrix { values, labels, .. } = matrix(text, None).expect(text);
        assert_eq!(values, [0.0, 10.0, 20.5, 0.0, 0.0, 30.0, 40.0, 0.0], "{text}");
        assert_eq!(labels, is_labelled.then(|| vec![2, 1]), "{text}");
    }
    for (text, expected) in [
        ("1,0,10,20,2\n", "--label-column '#5'"),
        ("1,2,3\n", "3 cells, and the model takes 4"),
        ("a,b,c,d,e\n1,2,3,4,5\n", "--label-column"),
        ("label,a,b,c\n1,2,3,4\n", "3 columns beside the label"),
        ("1,2,3,4\n1,,3,4\n", "line 2: column #2 has no value"),
        ("1,2,3\n1,2,3,4\n", "3 cells"),
        ("a,b,c,d\n", "no row"),
    ] {
        let error = matrix(text, None).expect_err(text);
        assert!(error.contains(expected), "{text:?}: {error}");
    }
    assert_eq!(matrix("1,0,10,20,2\n", Some("#5")).unwrap().labels, Some(vec![2]));
}

#[test]
fn text_at_random_never_causes_a_panic_or_a_number_that_is_not_finite() {
    let pieces = [
        "v",
        "1",
        "234",
        "0",
        ".",
        ",",
        ";",
        "\t",
        "\"",
        "\n",
        "\n",
        "\r",
        " ",
        "-",
        "e",
        "?",
        "é",
        "#",
        "(",
        ")",
        "\0",
        "Total",
        "sep=",
        "\u{feff}",
        "1,2,3,4\n",
        "label",
    ];
    let (mut rng, mut accepted) = (ChaCha8Rng::seed_from_u64(0), 0);
    for case in 0..5000 {
        let mut bytes = Vec::from(["", "v\n", "t;v\n", "a,b,c,v\n"][case % 4]);
        (0..rng.random_range(0..12))
            .for_each(|_| bytes.extend(pieces.choose(&mut rng).unwrap().bytes()));
        bytes.truncate(bytes.len().saturating_sub(case % 2));
        let columns = ["v", "#2"].map(|name| column(&bytes, name).unwrap_or_default()).concat();
        let values = matrix(&bytes, None).map(|matrix| matrix.values).unwrap_or_default();
        assert!(columns.iter().flatten().chain(&values).all(|value| value.is_finite()));
        accepted += usize::from(!columns.is_empty() || !values.is_empty());
    }
    assert!(accepted > 100, "{accepted}");
}

#[test]
fn written_text_is_inert_and_numbers_stay_numbers() {
    let mut written = Vec::new();
    let mut csv = ringfed_table::Writer::new(&mut written);
    csv.row(["=1+1", "+A1", "-A1", "@A1", "-5.5"]).unwrap();
    csv.row(["a,\"b\"", "a;=b", "\t=1\r\n", "\x1b[2J", ""]).unwrap();
    csv.flush().unwrap();
    drop(csv);
    let expected = "'=1+1,'+A1,'-A1,'@A1,-5.5\n\"a,\"\"b\"\"\",\"a;=b\", =1  , [2J,\n";
    assert_eq!(String::from_utf8(written).unwrap(), expected);
}

#[test]
fn a_closed_pipe_is_known_for_one_in_the_middle_of_a_row() {
    let (_, closed) = std::io::pipe().unwrap();
    let error = ringfed_table::Writer::new(closed).text(&"long".repeat(10_000)).unwrap_err();
    assert_eq!(error.kind(), std::io::ErrorKind::BrokenPipe);
}
