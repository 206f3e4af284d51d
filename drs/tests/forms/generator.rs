//! Random forms, with inputs on which many of them get somewhere.

use fastrand::Rng;

const TYPES: [&str; 20] = [
    "B", "O", "X", "SB", "LB", "SLB", "A", "E", "U", "AD", "ED", "P", "UP", "Z", "UZ", "D", "D",
    "F", "LF", "HF",
];
const NAMES: [&str; 4] = ["A", "B", "C", "N"];
const LITERALS: [&str; 16] = [
    "A\"1\"",
    "A\"12\"",
    "A\" \"",
    "A\"\"",
    "E\"1\"",
    "E\"a long literal\"",
    "U\"é\"",
    "X\"31\"",
    "X\"FF\"",
    "X\"3131\"",
    "X\"1\"",
    "B\"1\"",
    "O\"17\"",
    "AD\"-12\"",
    "D\"011\"",
    "A\"1.5\"",
];
const OPERATORS: [&str; 12] = [
    "+", "+", "-", "-", "*", "/", ".MOD.", ".AND.", ".OR.", ".XOR.", ".SHL.", ".SHR.",
];
const CHECKSUMS: [&str; 4] = ["CRC-5/USB", "CRC-16/IBM-3740", "CRC-64/XZ", "CRC-82/DARC"];
const ENCODINGS: [&str; 3] = ["latin1", "cp939", "utf-16be"];

pub struct Generator {
    random: Rng,
    /// Most terms of a form have one of a few types, or it would nearly always fail.
    types: Vec<&'static str>,
    /// The names bound so far, and whether each holds characters.
    bound: Vec<(&'static str, bool)>,
    rules: usize,
    is_framed: bool,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let mut types = vec!["B", "A", "E"];
        types.extend((0..random.usize(..3)).map(|_| TYPES[random.usize(..TYPES.len())]));
        Self {
            rules: random.usize(1..=4),
            is_framed: random.usize(..5) == 0,
            random,
            types,
            bound: Vec::new(),
        }
    }

    fn one_in(&mut self, odds: usize) -> bool {
        self.random.usize(..odds) == 0
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    pub fn form(&mut self) -> String {
        let mut form = String::new();
        for (pragma, odds) in [
            ("%RFC 166", 5),
            ("%OVERFLOW fail", 8),
            ("%TRUNCATE fail", 10),
            ("%HIGHVALUES text", 10),
            ("%UNMAPPABLE replace", 2),
            ("%ASCII latin1", 2),
        ] {
            if self.one_in(odds) {
                form += &format!("{pragma}\n");
            }
        }
        if self.is_framed {
            let frame = self.pick(&["fixed:1", "fixed:5", "fixed:20", "end:32", "end:FF"]);
            form += &format!("%INPUT {frame}\n%ERROR skip\n");
            form += self.pick(&["", "%OUTPUT be16\n"]);
        }
        if self.one_in(3) {
            form += "(N .<=. 1);\n";
            self.bound.push(("N", false));
        }
        for label in 0..self.rules {
            let input: Vec<_> = (0..self.random.usize(..=3))
                .map(|_| self.term(true))
                .collect();
            let output: Vec<_> = (0..self.random.usize(..=3))
                .map(|_| self.term(false))
                .collect();
            form += &format!("{label} {} : {};\n", input.join(", "), output.join(", "));
        }
        if self.one_in(2) {
            form += self.pick(&["(,B,,8);", "(,B,,3);", "Z(,B,,8) : Z, (:U(0));"]);
        }
        form
    }

    fn term(&mut self, is_input: bool) -> String {
        let body = match self.random.usize(..14) {
            0 | 1 if !self.bound.is_empty() && (!is_input || self.one_in(3)) => {
                return self.name().0.into();
            }
            2 => {
                let connective = self.pick(&["EQ", "NE", "LT", "LE", "GT", "GE"]);
                match self.value() {
                    (left, true) => format!("({left} .{connective}. {}", self.text()),
                    (left, false) => format!("({left} .{connective}. {}", self.number()),
                }
            }
            3 => {
                let (value, is_text) = self.value();
                format!("({} .<=. {value}", self.bind(is_text))
            }
            _ => self.descriptor(is_input),
        };
        let target = match self.random.usize(..12) {
            0 => self.pick(&["R(7)", "R(0)"]).into(),
            1 => format!("{}/100", self.number()),
            _ => self.random.usize(..self.rules).to_string(),
        };
        match self.random.usize(..16) {
            index @ 0..3 => format!("{body} :{}({target}))", ["S", "F", "U"][index]),
            _ => format!("{body})"),
        }
    }

    fn descriptor(&mut self, is_input: bool) -> String {
        let ty = self.types[self.random.usize(..self.types.len())];
        let is_text = ["A", "E", "U"].contains(&ty);
        let mut replication = if self.one_in(6) {
            self.count()
        } else {
            String::new()
        };
        let value = if self.one_in(5) == is_input {
            self.value().0
        } else {
            String::new()
        };
        let mut length = match (self.random.usize(..8), ty) {
            (_, "F" | "LF" | "HF") => self.pick(&[32, 64]).to_string(),
            (0, _) => String::new(),
            (1, _) => self.count(),
            (_, "LB" | "SLB") => self.pick(&[8, 16, 32, 64, 72]).to_string(),
            (_, "B" | "SB") => self
                .pick(&[1, 3, 4, 6, 8, 8, 8, 12, 16, 32, 60, 64, 80, 99])
                .to_string(),
            _ => self
                .pick(&[0, 1, 1, 1, 1, 2, 2, 3, 5, 8, 9, 17, 40, 170])
                .to_string(),
        };
        if is_input && self.one_in(6) {
            *(if self.one_in(3) || ty.ends_with('F') {
                &mut replication
            } else {
                &mut length
            }) = "#".into();
        }
        let ty = if self.one_in(30) && !self.bound.is_empty() {
            format!("T({})", self.name().0)
        } else {
            ty.into()
        };
        let name = if self.one_in(4) == is_input {
            ""
        } else {
            self.bind(is_text)
        };
        format!("{name}({replication},{ty},{value},{length}")
    }

    fn bind(&mut self, is_text: bool) -> &'static str {
        let name = self.pick(&NAMES);
        self.bound.retain(|(bound, _)| *bound != name);
        self.bound.push((name, is_text));
        name
    }

    fn name(&mut self) -> (&'static str, bool) {
        self.bound[self.random.usize(..self.bound.len())]
    }

    fn value(&mut self) -> (String, bool) {
        match self.random.usize(..19) {
            16.. => self.call(),
            0..9 if !self.bound.is_empty() => {
                let (name, is_text) = self.name();
                (
                    if self.one_in(15) {
                        format!("{name}||{name}")
                    } else {
                        name.into()
                    },
                    is_text,
                )
            }
            0..13 => {
                let literal = self.pick(&LITERALS);
                (
                    literal.into(),
                    ["A\"", "E\"", "U\""].contains(&&literal[..2]),
                )
            }
            _ => (self.number(), false),
        }
    }

    /// A function whose result is not a number, and whether that is characters.
    fn call(&mut self) -> (String, bool) {
        let bytes = match self.is_framed && self.one_in(2) {
            true => "OUTPUT()".into(),
            false => self.text(),
        };
        match self.random.usize(..12) {
            0 => (
                format!(
                    "DIGITS({},{})",
                    self.primary(),
                    self.pick(&["3", "8", "12", "20", "L(A'abcd')"])
                ),
                true,
            ),
            1 => (
                format!("DEC({},{})", self.number(), self.pick(&[0, 2, 11])),
                true,
            ),
            2 => (format!("TRIM({})", self.text()), true),
            3 | 4 => (format!("HEX({})", self.value().0), true),
            5 => (format!("UNHEX({})", self.text()), false),
            6 => (format!("JSON({})", self.value().0), true),
            7 => (format!("CSV({})", self.value().0), true),
            8 => (format!("TEXT({bytes},A'{}')", self.pick(&ENCODINGS)), true),
            9 => (
                format!("BYTES({},A'{}')", self.text(), self.pick(&ENCODINGS)),
                false,
            ),
            10 => (format!("CRC({bytes},A'{}')", self.pick(&CHECKSUMS)), false),
            _ => (format!("LRC({bytes})"), false),
        }
    }

    fn text(&mut self) -> String {
        match self.value() {
            (text, true) => text,
            _ => "A\"1\"".into(),
        }
    }

    fn count(&mut self) -> String {
        match self.random.usize(..4) {
            0 => self.random.usize(..4).to_string(),
            2 => format!("{}.MOD.{}", self.primary(), self.pick(&[3, 11, 70])),
            1 => self.primary(),
            _ => format!("{}/16-1", self.primary()),
        }
    }

    fn number(&mut self) -> String {
        let mut number = self.primary();
        while self.one_in(2) {
            number += self.pick(&OPERATORS);
            number += &self.primary();
        }
        number
    }

    fn primary(&mut self) -> String {
        if self.bound.is_empty() || self.one_in(3) {
            return self.pick(&[1, 2, 7, 49, 300]).to_string();
        }
        match self.name() {
            (name, _) if self.one_in(12) => format!(
                "BIT({name},{})",
                self.pick(&["1", "8", "70", "L(A)+1"]).replace('A', name)
            ),
            (name, _) if self.one_in(30) => format!("V({name},2)"),
            _ if self.one_in(20) => {
                format!("{}({})", self.pick(&["", "", "L", "V"]), self.number())
            }
            (name, false) if !self.one_in(4) => name.into(),
            (name, _) if self.one_in(5) => format!("V({name})"),
            (name, _) => format!("L({name})"),
        }
    }

    pub fn input(&mut self) -> Vec<u8> {
        let alphabets: [&[u8]; 7] = [
            b"0112 -1111",
            b"\x00\x01\x02\x0311",
            b"\xF1\xF1\xF1\xF2\xF0\x40\xC1\xD3\xFF",
            b"\x01\x12\x3C\x4D\x5F\x00",
            b"1111111111111111111111111\xFF",
            b"\xC3\xA9",
            b"",
        ];
        let (usual, length) = (self.pick(&alphabets), self.pick(&[5, 40, 300, 300, 3000]));
        let mut input = Vec::new();
        while input.len() < length {
            match if self.one_in(40) {
                self.pick(&alphabets)
            } else {
                usual
            } {
                b"" => input.push(self.random.u8(..)),
                accent @ b"\xC3\xA9" => input.extend(self.pick(&[accent, b"1", b"a"])),
                alphabet => input.push(self.pick(alphabet)),
            }
        }
        input
    }

    pub fn chunk_size(&mut self) -> usize {
        self.pick(&[1, 7, 64, 2500])
    }
}
