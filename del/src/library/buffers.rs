//! Display buffers: one that is being built, and those that have been established under a name.

use crate::diagnostic::Fault;

/// In all buffers together, and on the screen.
pub(crate) const MOST_ITEMS: usize = 1_000_000;

/// On the logical screen, where both run from -1 to 1 and y goes up.
pub(crate) type Point = [f64; 2];

#[derive(Clone, Copy, Debug)]
pub(crate) enum Item {
    Intensity(f64),
    CharacterWidth(f64),
    Blink(bool),
    Italics(bool),
    Character(u8),
    Vector(Point),
    Position { to: Point, beam_on: bool },
}

impl Item {
    pub(crate) fn intensity(level: f64) -> Result<Self, Fault> {
        let refuse = || {
            Fault::new(
                format!("{level} is not an intensity"),
                "it goes from 0, black, to 1",
            )
        };
        (0.0..=1.0)
            .contains(&level)
            .then_some(Self::Intensity(level))
            .ok_or_else(refuse)
    }

    pub(crate) fn character_width(width: f64) -> Result<Self, Fault> {
        let refuse = || {
            Fault::new(
                format!("{width} is not a character width"),
                "the screen is 2 wide, so 0.025 gives 80 columns",
            )
        };
        (width > 0.0 && width <= 2.0)
            .then_some(Self::CharacterWidth(width))
            .ok_or_else(refuse)
    }
}

pub(crate) struct Buffers {
    open: Option<Vec<Item>>,
    established: Vec<Option<Vec<Item>>>,
    items: usize,
    pub(crate) work: usize,
}

impl Buffers {
    pub(crate) fn new(names: usize) -> Self {
        Self {
            open: None,
            established: vec![None; names],
            items: 0,
            work: 0,
        }
    }

    pub(crate) fn start(&mut self) {
        self.items -= self
            .open
            .replace(Vec::new())
            .map_or(0, |abandoned| abandoned.len());
    }

    pub(crate) fn append(&mut self, item: Item) -> Result<(), Fault> {
        if self.items == MOST_ITEMS {
            return Err(Fault::new(
                "the display buffers are past the limit of a million items",
                "ESTABLISH a name again to free what it held",
            ));
        }
        self.open.as_mut().ok_or_else(closed)?.push(item);
        self.items += 1;
        self.work += 1;
        Ok(())
    }

    pub(crate) fn establish(&mut self, name: u32) -> Result<(), Fault> {
        let items = self.open.take().ok_or_else(closed)?;
        self.items -= self.established[name as usize]
            .replace(items)
            .map_or(0, |replaced| replaced.len());
        Ok(())
    }

    pub(crate) fn is_established(&self, name: u32) -> bool {
        self.established[name as usize].is_some()
    }

    pub(crate) fn items(&self, name: u32) -> &[Item] {
        self.established[name as usize]
            .as_deref()
            .unwrap_or_default()
    }
}

fn closed() -> Fault {
    Fault::new(
        "no buffer is open: an established buffer is closed for good",
        "START BUFFER begins a new one",
    )
}
