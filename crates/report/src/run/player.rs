//! The temperature of a plate, and the slider that moves through time.

use maud::{Markup, PreEscaped, html};

use super::{Plate, Run, Simulation};
use crate::chart::{Axis, Chart, Heatmap, Panel, Pin, Scale, extent};
use crate::page::Figure;
use crate::{Fallible, format};

/// These bound the page's size, whatever the grid.
const MOST_FRAMES: usize = 65;
const FRAME_PIXELS: f64 = 24_000.0;

/// A plate that is longer than this for its width is drawn shortened.
const MOST_ASPECT: f64 = 6.0;

impl Plate {
    /// Interpolates bilinearly at a point of the unit square.
    fn sample(&self, values: &[f64], point: [f64; 2]) -> f64 {
        let [(i, s), (j, t)] = [0, 1].map(|axis| {
            let place = point[axis] * self.cells[axis] as f64;
            let cell = (place as usize).min(self.cells[axis] - 1);
            (cell, place - cell as f64)
        });
        let along = |i: usize| {
            let node = i * (self.cells[1] + 1) + j;
            (1.0 - t) * values[node] + t * values[node + 1]
        };
        (1.0 - s) * along(i) + s * along(i + 1)
    }

    /// Width over height, as drawn.
    fn aspect(&self) -> f64 {
        (self.size[0] / self.size[1]).clamp(1.0 / MOST_ASPECT, MOST_ASPECT)
    }

    fn heatmap(&self, values: &[f64]) -> Heatmap {
        let pixels = [self.aspect(), 1.0 / self.aspect()].map(|ratio| (FRAME_PIXELS * ratio).sqrt() as usize);
        Heatmap::of_field(pixels, |point| self.sample(values, point))
    }

    /// The largest size in the plate's proportions that fits.
    fn fit(&self, [width, height]: [f64; 2]) -> [i32; 2] {
        let width = width.min(height * self.aspect());
        [width as i32, (width / self.aspect()) as i32]
    }
}

pub struct Player<'a> {
    run: &'a Run,
    simulation: &'a Simulation,
    scale: Scale,
}

impl<'a> Player<'a> {
    /// `None` if there are no snapshots.
    pub fn new(run: &'a Run, simulation: &'a Simulation) -> Option<Self> {
        let extents: Vec<_> =
            simulation.snapshots.iter().filter_map(|(_, values)| extent(values.iter().copied())).collect();
        (!extents.is_empty()).then(|| Self {
            run,
            simulation,
            scale: Scale::of_frames("temperature", &extents),
        })
    }

    /// The slider, with all that its script needs for each frame.
    pub fn controls(&self) -> Fallible<Markup> {
        let frames = self.snapshots(MOST_FRAMES);
        let image =
            |values| self.simulation.plate.map(|plate| plate.heatmap(values).image(&self.scale)).transpose();
        Ok(html! {
            div.controls {
                button #play type="button" { "Play" }
                label for="time" { "Time" }
                input #time type="range" min="0" max=(frames.len() - 1) value="0";
                output #readout for="time" {}
            }
            ol #frames hidden {
                @for (time, values) in &frames {
                    @let numbers: Vec<String> = self.active(*time).map(|(location, _)| (location + 1).to_string()).collect();
                    li data-share=(time / self.run.task.time.horizon) data-active=(numbers.join(" "))
                        data-readout=(self.readout(*time, values)) data-image=[image(values)?] {}
                }
            }
        })
    }

    /// The plate that the slider redraws, if there is one.
    pub fn screen(&self) -> Fallible<Markup> {
        Ok(html! {
            @if let Some(plate) = self.simulation.plate {
                @let chart = self.chart(plate, &self.snapshots(2)[..1], 1, plate.fit([1500.0, 900.0]));
                div #player { (PreEscaped(chart.to_svg("The temperature at the slider's time.")?)) }
            }
        })
    }

    /// A few snapshots side by side, for print.
    pub fn figure(&self, plate: Plate) -> Fallible<Figure> {
        let (count, columns) = match plate.aspect() {
            ..0.7 => (5, 5),
            ..1.8 => (6, 3),
            _ => (6, 2),
        };
        let size = plate.fit([1900.0 / columns as f64 - 130.0, 640.0]);
        let chart = self.chart(plate, &self.snapshots(count), columns, size);
        let stretched = (plate.aspect() * plate.size[1] / plate.size[0] - 1.0).abs() > 1e-9;
        let caption = format!(
            "The temperature over time. Rings mark the locations, and white discs those that are active.{}{}",
            if self.scale.root { " Colours follow a square root, so that small values show." } else { "" },
            if stretched { " The axes differ in scale." } else { "" }
        );
        Figure::new("temperature", &caption, &chart)
    }

    pub fn script() -> Markup {
        html! { script { (PreEscaped(include_str!("slider.js"))) } }
    }

    fn snapshots(&self, most: usize) -> Vec<&'a (f64, Vec<f64>)> {
        let snapshots = &self.simulation.snapshots;
        format::spread(snapshots.len(), most).into_iter().map(|index| &snapshots[index]).collect()
    }

    /// The locations and intensities that led up to `time`, or that start at time 0.
    fn active(&self, time: f64) -> impl Iterator<Item = (usize, f64)> {
        let controls = &self.simulation.controls;
        let elapsed = time / self.run.task.time.horizon * controls.intervals() as f64;
        let first =
            (((elapsed - 1e-9).ceil() as usize).clamp(1, controls.intervals()) - 1) * controls.locations;
        (0..controls.locations)
            .filter(move |l| controls.w[first + l] > 0.5)
            .map(move |l| (l, controls.v[first + l]))
    }

    fn readout(&self, time: f64, values: &[f64]) -> String {
        let names = self.run.location_names();
        let describe = |(location, v): (usize, f64)| {
            format!("{} at intensity {}", names[location], format::significant(v, 4))
        };
        let active = self.active(time).map(describe).collect::<Vec<_>>().join(", ");
        let [low, high] =
            extent(values.iter().copied()).unwrap_or_default().map(|value| format::significant(value, 4));
        let quantity = if self.simulation.plate.is_some() { "temperature" } else { "outputs" };
        let active = if active.is_empty() { "none".to_owned() } else { format::label(&active, 300) };
        let date = self.run.task.clock.date(time).map(|date| format!(" · {date}")).unwrap_or_default();
        format!(
            "t = {}{date} · {quantity} from {low} to {high} · active: {active}",
            format::significant(time, 5)
        )
    }

    fn chart(&self, plate: Plate, snapshots: &[&(f64, Vec<f64>)], columns: usize, size: [i32; 2]) -> Chart {
        let panel = |(time, values): &&(f64, Vec<f64>)| {
            let ticks = [size[0] / 110, size[1] / 70].map(|room| room.clamp(1, 6) as usize + 1);
            let [x, y] = [("x", 0), ("y", 1)]
                .map(|(name, axis)| Axis::between(name, [0.0, plate.size[axis]], ticks[axis]));
            let title = if snapshots.len() > 1 {
                format!("t = {}", format::significant(*time, 4))
            } else {
                String::new()
            };
            Panel { heatmap: Some(plate.heatmap(values)), pins: self.pins(*time), ..Panel::new(&title, x, y) }
        };
        Chart {
            scale: Some(self.scale.clone()),
            ..Chart::new(snapshots.iter().map(panel).collect(), columns, size)
        }
    }

    fn pins(&self, time: f64) -> Vec<Pin> {
        let active: Vec<usize> = self.active(time).map(|(location, _)| location).collect();
        let positions = self.run.task.actuators.iter().map(|actuator| actuator.position).enumerate();
        positions
            .filter_map(|(l, position)| {
                Some(Pin { number: l + 1, position: position?, active: active.contains(&l) })
            })
            .collect()
    }
}
