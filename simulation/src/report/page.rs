//! The report as one HTML page that loads nothing and runs nothing.

use std::fmt::{self, Display, Formatter};

use super::table::readable;
use super::{Report, Section, Table};

pub(super) struct Page<'a>(pub(super) &'a Report);

impl Display for Page<'_> {
    fn fmt(&self, page: &mut Formatter<'_>) -> fmt::Result {
        let Report { title, origin, warnings, sections } = self.0;
        write!(
            page,
            r#"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title} · ringfed</title>
<style>{style}</style></head><body>
<header><p class="brand">ringfed</p><h1>{title}</h1>
<dl><dt>Command</dt><dd><code>{command}</code></dd>
<dt>Hardware</dt><dd>{hardware}</dd><dt>Software</dt><dd>{software}</dd></dl>
"#,
            title = Text(title),
            style = include_str!("style.css"),
            command = Text(&origin.command),
            hardware = Text(&origin.hardware),
            software = Text(&origin.software),
        )?;
        for warning in warnings {
            writeln!(page, r#"<p class="warning">{}</p>"#, Text(warning))?;
        }
        let has_several = sections.len() > 1;
        if has_several {
            page.write_str("<nav>")?;
            for Section { name, title, .. } in sections {
                writeln!(page, r##"<a href="#{name}">{}</a>"##, Text(title))?;
            }
            page.write_str("</nav>")?;
        }
        page.write_str("</header><main>\n")?;
        for section in sections {
            writeln!(page, r#"<section id="{}">"#, section.name)?;
            if section.title != title {
                writeln!(page, "<h2>{}</h2>", Text(section.title))?;
            }
            write_section(page, section)?;
            page.write_str("</section>\n")?;
        }
        page.write_str("</main></body></html>\n")
    }
}

fn write_section(page: &mut Formatter<'_>, section: &Section) -> fmt::Result {
    let findings = &section.findings;
    page.write_str(r#"<div class="figures">"#)?;
    for (label, value) in &findings.figures {
        write!(page, "<p><strong>{}</strong>{}</p>", Text(value), Text(label))?;
    }
    page.write_str("</div>\n")?;
    for paragraph in &findings.method {
        writeln!(page, r#"<p class="method">{}</p>"#, Text(paragraph))?;
    }
    page.write_str(r#"<div class="charts">"#)?;
    for (file, svg) in &section.pictures {
        writeln!(page, "<figure>{svg}<figcaption>{}</figcaption></figure>", Text(file))?;
    }
    page.write_str("</div>\n")?;
    write_table(page, findings.headline())?;
    if findings.summary.is_some() {
        page.write_str("<details><summary>Every row and column</summary>")?;
        write_table(page, &findings.rows)?;
        page.write_str("</details>\n")?;
    }
    findings.settings.iter().try_for_each(|(label, file)| {
        let (label, file) = (Text(label), Text(file));
        writeln!(page, "<details><summary>{label}</summary><pre>{file}</pre></details>")
    })
}

fn write_table(page: &mut Formatter<'_>, table: &Table) -> fmt::Result {
    let class = |column| if table.is_numeric(column) { r#" class="number""# } else { "" };
    let classes: Vec<_> = (0..table.columns.len()).map(class).collect();
    page.write_str(r#"<div class="table"><table><thead><tr>"#)?;
    for (name, class) in table.columns.iter().zip(&classes) {
        write!(page, "<th{class}>{}</th>", Text(&name.replace('_', " ")))?;
    }
    page.write_str("</tr></thead><tbody>\n")?;
    for row in &table.cells {
        page.write_str("<tr>")?;
        for (cell, class) in row.iter().zip(&classes) {
            write!(page, "<td{class}>{}</td>", Text(&readable(cell)))?;
        }
        page.write_str("</tr>\n")?;
    }
    page.write_str("</tbody></table></div>\n")
}

/// Displays as text in HTML or SVG, whatever it holds.
pub(super) struct Text<'a>(pub(super) &'a str);

impl Display for Text<'_> {
    fn fmt(&self, page: &mut Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|letter| match letter {
            '&' | '<' | '>' | '"' | '\'' => write!(page, "&#{};", u32::from(letter)),
            _ => letter.fmt(page),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::{Axis, Bars, Findings};

    #[test]
    fn text_stays_text_everywhere() {
        const TEXT: &str = "\"><script>alert(1)</script>";
        let mut chart = Bars::grouped("chart", TEXT, Axis::linear(TEXT));
        chart.bar(TEXT, TEXT, 1.0);
        chart.bar("other", TEXT, 2.0);
        let rows = [std::collections::BTreeMap::from([(TEXT, TEXT)])];
        let findings = Findings::new(&rows).unwrap().method(TEXT).figure(TEXT, TEXT).chart(chart);
        let mut report = Report::new(TEXT);
        report.warn(TEXT);
        report.add("name", TEXT, findings);
        let page = Page(&report).to_string();
        assert!(!page.contains("<script"));
        assert_eq!(page.matches("alert(1)").count(), 13);
    }
}
