//! A chart as SVG. No font is loaded, so the widths of texts are estimates.

use plotters::coord::Shift;
use plotters::coord::ranged1d::Ranged;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Scale;
use super::{Axis, Chart, Shape, Value};
use crate::report::page;
use crate::report::table::rounded;

const WIDTH: i32 = 640;
const MARGIN: i32 = 18;
const LINES_HEIGHT: i32 = 320;
const AXIS_HEIGHT: i32 = 46;
const LEGEND_LINE: i32 = 20;
const THICKEST_BAR: f64 = 34.0;
const INK: RGBColor = RGBColor(0x1c, 0x24, 0x30);
const MUTED: RGBColor = RGBColor(0x5b, 0x66, 0x75);
const GRID: RGBColor = RGBColor(0xe6, 0xe9, 0xed);
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const FEW_COLOURS: [u32; 7] =
    [0x0072b2, 0xe69f00, 0x009e73, 0xcc79a7, 0x56b4e9, 0xd55e00, 0x444444];
/// Paul Tol's "muted" colours, made for the same purpose.
const MANY_COLOURS: [u32; 10] = [
    0x332288, 0x88ccee, 0x44aa99, 0x117733, 0x999933, 0xddcc77, 0xcc6677, 0x882255, 0xaa4499,
    0xbbbbbb,
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;
type Pixel = (i32, i32);

impl Chart {
    /// A standalone SVG document, unless there is nothing to show.
    pub(in crate::report) fn to_svg(&self) -> Option<String> {
        self.points().next()?;
        let mut svg = String::new();
        self.draw(&mut svg).expect("drawing into a string cannot fail");
        let label = format!(r#"<svg role="img" aria-label="{}" "#, page::Text(&self.title));
        Some(svg.replacen("<svg ", &label, 1))
    }

    fn draw(&self, svg: &mut String) -> Drawn {
        let legend = self.legend_places();
        let top = legend.last().map_or(30, |place| place.1) + LEGEND_LINE;
        let height = match &self.shape {
            Shape::Lines(_) => LINES_HEIGHT,
            Shape::Bars { categories, is_stacked } => {
                let bars = (0..categories.len()).map(|row| self.bars_in(row).count()).max();
                let row = if *is_stacked { 24 } else { 16 * bars.unwrap_or(1) + 12 };
                ((row * categories.len()) as i32 + AXIS_HEIGHT).max(LINES_HEIGHT)
            }
        };
        let size = (WIDTH as u32, (top + height + MARGIN / 2) as u32);
        let area = SVGBackend::with_string(svg, size).into_drawing_area();
        area.fill(&WHITE)?;
        let heading = font(16.0).style(FontStyle::Bold).color(&INK);
        area.draw_text(&self.title, &heading.pos(anchor(HPos::Left)), (MARGIN, 24))?;
        for (index, &(x, y)) in legend.iter().enumerate() {
            if let Shape::Lines(_) = self.shape {
                self.draw_line(&area, index, &[(x, y), (x + 22, y)])?;
                self.draw_marker(&area, index, (x + 11, y))?;
            } else {
                let corners = [(x + 10, y - 6), (x + 22, y + 6)];
                area.draw(&Rectangle::new(corners, self.colour(index).filled()))?;
            }
            write(&area, &self.series[index].name, HPos::Left, (x + 27, y))?;
        }
        match &self.shape {
            Shape::Lines(x) => self.draw_lines(&area, top, x)?,
            Shape::Bars { categories, is_stacked } => {
                self.draw_bars(&area, top, categories, *is_stacked)?;
            }
        }
        area.present()
    }

    /// A lone series needs no legend.
    fn legend_places(&self) -> Vec<Pixel> {
        let mut next = (MARGIN, 50);
        let places = self.series.iter().map(|series| {
            let width = 40 + text_width(&series.name);
            if next.0 + width > WIDTH && next.0 > MARGIN {
                next = (MARGIN, next.1 + LEGEND_LINE);
            }
            next.0 += width;
            (next.0 - width, next.1)
        });
        places.filter(|_| self.series.len() > 1).collect()
    }

    fn draw_lines(&self, area: &Area, top: i32, x: &Axis) -> Drawn {
        let across = x.along(self.points().map(|point| point.0));
        let up = self.values.around(self.points().flat_map(|(_, value)| value.extent()));
        let plot = frame(area, [top, 76, 28], (across, &x.label), (up, &self.values.label))?;
        for (index, series) in self.series.iter().enumerate() {
            let pixel = |x: f64, y: f64| plot.backend_coord(&(x, y));
            let path: Vec<_> = series.points.iter().map(|(x, y)| pixel(*x, y.middle)).collect();
            self.draw_line(area, index, &path)?;
            for (&(x, y), &place) in series.points.iter().zip(&path) {
                draw_whisker(area, pixel(x, y.low), pixel(x, y.high), self.colour(index))?;
                if path.len() <= 40 {
                    self.draw_marker(area, index, place)?;
                }
            }
        }
        Ok(())
    }

    fn draw_line(&self, area: &Area, index: usize, path: &[Pixel]) -> Drawn {
        let style = self.colour(index).stroke_width(2);
        if self.series[index].is_dashed {
            area.draw(&plotters::element::DashedPathElement::new(path.to_vec(), 5, 4, style))
        } else {
            area.draw(&PathElement::new(path, style))
        }
    }

    /// Shapes tell series apart where colours cannot.
    fn draw_marker(&self, area: &Area, index: usize, (x, y): Pixel) -> Drawn {
        let style = self.colour(index).filled();
        let corners: &[Pixel] = match index % 5 {
            0 => return area.draw(&Circle::new((x, y), 4, style)),
            1 => &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
            2 => &[(0, -5), (5, 4), (-5, 4)],
            3 => &[(0, -5), (5, 0), (0, 5), (-5, 0)],
            _ => &[(0, 5), (5, -4), (-5, -4)],
        };
        let corners: Vec<_> = corners.iter().map(|(right, down)| (x + right, y + down)).collect();
        area.draw(&Polygon::new(corners, style))
    }

    fn draw_bars(&self, area: &Area, top: i32, categories: &[String], is_stacked: bool) -> Drawn {
        let total = |row| self.bars_in(row).map(|(_, value)| value.middle).sum();
        let ends: Vec<f64> = if is_stacked {
            (0..categories.len()).map(total).collect()
        } else {
            self.points().flat_map(|(_, value)| value.extent()).collect()
        };
        let across = self.values.around(ends.into_iter().chain([0.0]));
        let start = across.range().start;
        let left = categories.iter().map(|name| text_width(name)).max().unwrap_or(0) + MARGIN + 8;
        let margins = [top, left.min(WIDTH / 2), 58];
        let rows = Scale::rows(categories.len());
        let plot = frame(area, margins, (across, &self.values.label), (rows, ""))?;
        let pixel = |x: f64, y: f64| plot.backend_coord(&(x, y));
        let fullest = (0..categories.len()).map(|row| self.bars_in(row).count()).max();
        let widest = THICKEST_BAR / f64::from(pixel(start, 1.0).1 - pixel(start, 0.0).1);
        let thickness = widest.min(0.8 / fullest.filter(|_| !is_stacked).unwrap_or(1) as f64);
        for (row, category) in categories.iter().enumerate() {
            let centre = row as f64 + 0.5;
            let (x, y) = pixel(start, centre);
            write(area, category, HPos::Right, (x - 8, y))?;
            let label =
                |value: f64, (x, y): Pixel| write(area, &rounded(value, 3), HPos::Left, (x + 6, y));
            let lanes = if is_stacked { 1 } else { self.bars_in(row).count() };
            let (mut base, mut upper) = (0.0, centre - thickness * lanes as f64 / 2.0);
            for (index, value) in self.bars_in(row) {
                let (x, y) = pixel(base + value.middle, upper + thickness);
                let corners = [pixel(base, upper), (x, y - 1)];
                area.draw(&Rectangle::new(corners, self.colour(index).filled()))?;
                if is_stacked {
                    base += value.middle;
                } else {
                    let middle = upper + thickness / 2.0;
                    draw_whisker(area, pixel(value.low, middle), pixel(value.high, middle), INK)?;
                    label(value.middle, pixel(value.high.max(value.middle), middle))?;
                    upper += thickness;
                }
            }
            if is_stacked {
                label(base, pixel(base, centre))?;
            }
        }
        Ok(())
    }

    fn points(&self) -> impl Iterator<Item = (f64, Value)> {
        self.series.iter().flat_map(|series| series.points.iter().copied())
    }

    /// Each with the index of its series.
    fn bars_in(&self, row: usize) -> impl Iterator<Item = (usize, Value)> {
        self.series.iter().enumerate().filter_map(move |(index, series)| {
            Some((index, series.points.iter().find(|point| point.0 == row as f64)?.1))
        })
    }

    fn colour(&self, index: usize) -> RGBColor {
        let is_few = self.series.len() <= FEW_COLOURS.len();
        let colours: &[u32] = if is_few { &FEW_COLOURS } else { &MANY_COLOURS };
        let [_, red, green, blue] = colours[index % colours.len()].to_be_bytes();
        RGBColor(red, green, blue)
    }
}

impl Value {
    fn extent(self) -> [f64; 3] {
        [self.low, self.middle, self.high]
    }
}

/// Draws the grid and the labelled axes.
fn frame<'a, 'b>(
    area: &'a Area<'b>,
    [top, left, right]: [i32; 3],
    (across, x_label): (Scale, &str),
    (up, y_label): (Scale, &str),
) -> Drawn<Plot<'a, 'b>> {
    let mut plot = ChartBuilder::on(area)
        .margin_top(top)
        .margin_left(MARGIN / 2)
        .margin_right(right)
        .margin_bottom(MARGIN / 2)
        .x_label_area_size(AXIS_HEIGHT)
        .y_label_area_size(left - MARGIN / 2)
        .build_cartesian_2d(across, up)?;
    plot.configure_mesh()
        .bold_line_style(GRID)
        .axis_style(MUTED)
        .set_all_tick_mark_size(4)
        .label_style(font(12.0).color(&MUTED))
        .axis_desc_style(font(13.0).color(&INK))
        .x_desc(x_label)
        .y_desc(y_label)
        .draw()?;
    Ok(plot)
}

fn draw_whisker(area: &Area, from: Pixel, to: Pixel, colour: RGBColor) -> Drawn {
    if from == to {
        return Ok(());
    }
    let (wide, tall) = if from.0 == to.0 { (3, 0) } else { (0, 3) };
    let cap = |(x, y): Pixel| [(x - wide, y - tall), (x + wide, y + tall)];
    [[from, to], cap(from), cap(to)]
        .into_iter()
        .try_for_each(|line| area.draw(&PathElement::new(line, colour)))
}

fn write(area: &Area, text: &str, side: HPos, place: Pixel) -> Drawn {
    area.draw_text(text, &font(12.0).color(&INK).pos(anchor(side)), place)
}

fn anchor(side: HPos) -> Pos {
    Pos::new(side, VPos::Center)
}

/// Plotters divides a size by 1.24 when it writes SVG.
fn font(pixels: f64) -> FontDesc<'static> {
    ("Helvetica, Arial, sans-serif", 1.24 * pixels).into_font()
}

fn text_width(text: &str) -> i32 {
    text.chars().count() as i32 * 25 / 4
}
