//! Tensors, layouts and safetensors files.

use ringfed_aggregation::DType::{self, *};
use ringfed_aggregation::{Error, Layout, Tensor, Tensors};

const TYPES: [DType; 13] = [F16, BF16, F32, F64, Bool, U8, I8, I16, U16, I32, U32, I64, U64];

fn zeros(entries: &[(&str, DType, &[usize])]) -> Tensors {
    let tensor = |&(name, dtype, shape): &(&str, DType, &[usize])| {
        let bytes = vec![0; shape.iter().product::<usize>() * dtype.size()];
        (name.to_owned(), Tensor::new(dtype, shape.into(), bytes).unwrap())
    };
    entries.iter().map(tensor).collect()
}

fn written(tensors: &Tensors) -> Vec<u8> {
    let mut file = Vec::new();
    tensors.write_safetensors(&mut file).unwrap();
    file
}

fn file(header: &str, data: &[u8]) -> Vec<u8> {
    [&(header.len() as u64).to_le_bytes(), header.as_bytes(), data].concat()
}

#[test]
fn values_are_read_as_their_type_says() {
    let read = |dtype, bytes: &[u8]| Tensor::new(dtype, vec![], bytes.into()).unwrap().to_f64()[0];
    assert_eq!(read(F16, &[0x00, 0xc1]), -2.5);
    assert_eq!(read(BF16, &[0x20, 0xc0]), -2.5);
    assert_eq!(read(F64, &0.1f64.to_le_bytes()), 0.1);
    assert_eq!(read(I8, &[0x80]), -128.0);
    assert_eq!(read(U16, &[0xff, 0xff]), 65535.0);
    assert_eq!(read(I64, &(-50_000i64).to_le_bytes()), -50_000.0);
    assert_eq!(read(Bool, &[7]), 1.0);
    assert_eq!(Tensor::from_f32(vec![2], &[0.1, -3.0]).unwrap().to_f32(), [0.1, -3.0]);
}

#[test]
fn a_tensor_must_fill_its_shape_and_hides_its_values() {
    assert!(matches!(Tensor::from_f32(vec![2, 2], &[0.0; 3]), Err(Error::TensorBytes { .. })));
    for shape in [vec![usize::MAX, 2], vec![usize::MAX, usize::MAX, 0], vec![1; 17]] {
        assert!(matches!(Tensor::new(U8, shape, vec![]), Err(Error::TooLarge { .. })));
    }
    let tensor = Tensor::from_f32(vec![1], &[7.5]).unwrap();
    assert_eq!(format!("{tensor:?}"), "Tensor(float32 [1])");
}

#[test]
fn every_type_survives_a_file_within_the_stated_size() {
    let mut tensors = Vec::new();
    for dtype in TYPES {
        for shape in [vec![], vec![0, 3], vec![3, 1]] {
            let bytes = (1..).take(shape.iter().product::<usize>() * dtype.size()).collect();
            let name = format!("{dtype}\u{1}\"é{shape:?}");
            tensors.push((name, Tensor::new(dtype, shape, bytes).unwrap()));
        }
    }
    let escapes = zeros(&[(&"\u{1}".repeat(512), BF16, &[])]);
    for tensors in [tensors.into_iter().collect(), Tensors::default(), escapes] {
        let file = written(&tensors);
        assert!(file.len() as u64 <= tensors.layout().safetensors_bytes_limit());
        assert_eq!(Tensors::from_safetensors(&file).unwrap(), tensors);
    }
}

#[test]
fn a_file_is_the_one_that_the_reference_library_writes() {
    use safetensors::tensor::{Dtype, TensorView};
    let views = [
        ("a", TensorView::new(Dtype::U8, vec![3], &[0; 3]).unwrap()),
        ("b", TensorView::new(Dtype::I64, vec![], &[0; 8]).unwrap()),
    ];
    let ours = written(&zeros(&[("a", U8, &[3]), ("b", I64, &[])]));
    assert_eq!(ours, safetensors::serialize(views, None).unwrap());
}

#[test]
fn bad_files_are_refused() {
    let whole = written(&zeros(&[("w", F32, &[4])]));
    for length in 0..whole.len() {
        let result = Tensors::from_safetensors(&whole[..length]);
        assert!(matches!(result, Err(Error::NotSafetensors(_))), "{length}");
    }
    let message = |header| Tensors::from_safetensors(&file(header, &[0])).unwrap_err().to_string();
    let float8 = message(r#"{"w":{"dtype":"F8_E4M3","shape":[],"data_offsets":[0,1]}}"#);
    assert!(float8.contains("\"w\"") && float8.contains("F8_E4M3"), "{float8}");
    let escape = message(r#"{"\u001b[2J\n":{"dtype":"U8","shape":[],"data_offsets":[1,2]}}"#);
    assert!(!escape.contains(char::is_control), "{escape:?}");
    assert!(zeros(&[("__metadata__", U8, &[])]).write_safetensors(Vec::new()).is_err());
}

#[test]
fn a_layout_names_what_differs() {
    let model = zeros(&[("b", F32, &[3]), ("w", F32, &[2, 3])]).layout();
    let message = |found| model.check(&zeros(found).layout()).unwrap_err().to_string();
    assert_eq!(model.parameters(), 9);
    assert_eq!(model.check(&zeros(&[("w", F32, &[2, 3]), ("b", F32, &[3])]).layout()), Ok(()));
    assert_eq!(
        message(&[("b", F32, &[3]), ("w", F16, &[3, 2])]),
        r#"tensor "w" is float16 [3, 2], but the model's is float32 [2, 3]"#
    );
    assert_eq!(
        message(&[("b", F32, &[3]), ("W\n", F32, &[2, 3])]),
        r#"tensor "w" (float32 [2, 3]) is missing, and "W\n" is not in the model"#
    );
    assert_eq!(
        message(&[("b", F32, &[3]), ("w", F32, &[2, 3]), ("x", Bool, &[])]),
        r#"tensor "x" (bool []) is not in the model"#
    );
}

#[test]
fn a_layout_from_the_network_is_held_to_the_limits() {
    let decode = |entries: &[(String, DType, Vec<u64>)]| {
        postcard::from_bytes::<Layout>(&postcard::to_stdvec(entries).unwrap())
    };
    let entry = |name: &str, shape: &[u64]| (name.to_owned(), F32, shape.to_vec());
    let many = |count| (0..count).map(|i| entry(&format!("{i:06}"), &[])).collect::<Vec<_>>();

    let layout = zeros(&[("a", F32, &[2, 3])]).layout();
    assert_eq!(postcard::from_bytes(&postcard::to_stdvec(&layout).unwrap()), Ok(layout));
    assert_eq!(decode(&[entry("a", &[1 << 16, 1 << 16])]).unwrap().parameters(), 1 << 32);
    assert!(decode(&many(65_536)).is_ok());
    for refused in [
        many(65_537),
        vec![entry("a", &[1 << 32]), entry("b", &[])],
        vec![entry("a", &[1 << 63, 2, 0])],
        vec![entry("a", &[1; 17])],
        vec![entry(&"a".repeat(513), &[])],
        vec![entry("a", &[]), entry("a", &[])],
        vec![entry("b", &[]), entry("a", &[])],
    ] {
        assert!(decode(&refused).is_err(), "{:?}", refused[0]);
    }
}
