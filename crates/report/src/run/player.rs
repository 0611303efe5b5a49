//! The slider that moves through time, and the pictures that it redraws.

use maud::{Markup, PreEscaped, html};

use super::data::{Frame, Run};
use super::pictures::{Pictures, Quantity};
use crate::chart::extent;
use crate::{Fallible, format};

/// These bound the page's size.
const MOST_FRAMES: usize = 65;
const MOST_SCREENS: usize = 82;

pub struct Player<'a> {
    run: &'a Run,
    frames: &'a [Frame],
    pictures: Option<&'a Pictures<'a>>,
    screens: Vec<Quantity>,
}

impl<'a> Player<'a> {
    /// `None` if there are no frames.
    pub fn new(run: &'a Run, frames: &'a [Frame], pictures: Option<&'a Pictures>) -> Option<Self> {
        let screens = pictures.map(Pictures::quantities).unwrap_or_default();
        (!frames.is_empty()).then_some(Self { run, frames, pictures, screens })
    }

    /// The slider, with all that its script needs for each frame. It starts at the end.
    pub fn controls(&self) -> Fallible<Markup> {
        let kept =
            format::spread(self.frames.len(), MOST_FRAMES.min(MOST_SCREENS / self.screens.len().max(1)));
        Ok(html! {
            div.controls {
                button #play type="button" { "Play" }
                label for="time" { "Time" }
                input #time type="range" min="0" max=(kept.len() - 1) value=(kept.len() - 1) autocomplete="off";
                @if self.screens.len() > 1 { label { input #compare type="checkbox"; " Difference from the target" } }
                output #readout for="time" {}
            }
            ol #frames hidden {
                @for frame in kept.into_iter().map(|index| &self.frames[index]) {
                    @let numbers: Vec<String> = self.run.active(frame.time).map(|(location, _)| (location + 1).to_string()).collect();
                    li data-share=(frame.time / self.run.task.time.horizon) data-active=(numbers.join(" "))
                        data-readout=(self.readout(frame)) data-images=(self.images(frame)?) data-levels=(self.levels(frame)) {}
                }
            }
        })
    }

    /// The temperature, and hidden behind it any difference from the target.
    pub fn screen(&self) -> Fallible<Markup> {
        Ok(html! {
            @if let Some(pictures) = self.pictures {
                div #player {
                    @for &quantity in &self.screens {
                        @let chart = pictures.at_the_end(quantity, true);
                        div.screen hidden[quantity == Quantity::Difference] {
                            (PreEscaped(chart.to_svg("The body at the slider's time.")?))
                        }
                    }
                    p.note { "The colours span this moment's values alone, so they show how even the body is." }
                }
            }
        })
    }

    pub fn script() -> Markup {
        html! { script { (PreEscaped(include_str!("slider.js"))) } }
    }

    /// One for each view of each screen.
    fn images(&self, frame: &Frame) -> Fallible<String> {
        let Some(pictures) = self.pictures else { return Ok(String::new()) };
        let each = self.screens.iter().map(|&quantity| pictures.images(frame, quantity));
        Ok(each.collect::<Fallible<Vec<_>>>()?.concat().join(" "))
    }

    /// The labels of each screen's colour bar.
    fn levels(&self, frame: &Frame) -> String {
        let Some(pictures) = self.pictures else { return String::new() };
        Vec::from_iter(self.screens.iter().flat_map(|&it| pictures.scale(it, frame).labels())).join(" ")
    }

    fn readout(&self, Frame { time, values, .. }: &Frame) -> String {
        let names = self.run.location_names();
        let units = &self.run.wording.units;
        let describe = |(location, v): (usize, f64)| match &units.intensity {
            Some(unit) => format!("{} at {} {unit}", names[location], format::significant(v, 4)),
            None => format!("{} at intensity {}", names[location], format::significant(v, 4)),
        };
        let active = self.run.active(*time).map(describe).collect::<Vec<_>>().join(", ");
        let range = self.run.wording.range(extent(values.iter().copied()).unwrap_or_default());
        let quantity =
            if self.pictures.is_some() || units.temperature.is_some() { "temperature" } else { "outputs" };
        let active = if active.is_empty() { "none".to_owned() } else { format::label(&active, 300) };
        format!("{} · {quantity} from {range} · on: {active}", self.run.wording.instant(*time))
    }
}
