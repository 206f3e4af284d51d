//! Damaged JSON and CSV, however it is cut, gives members or an error.

use std::io::{self, Write};

use datalang::{Connection, Outlet, Ports, Session, Store};

use crate::converse;

/// Every port's input: these bytes, so many at a time.
struct Pieces(Vec<u8>, usize);

impl Ports for Pieces {
    fn receive(&self, _: &Connection, sink: &mut dyn Write) -> io::Result<()> {
        self.0
            .chunks(self.1)
            .try_for_each(|piece| sink.write_all(piece))
    }

    fn send(&self, _: &Connection, _: bool) -> io::Result<Box<dyn Outlet>> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[test]
fn the_result_does_not_depend_on_the_pieces() {
    let directory = tempfile::tempdir().unwrap();
    let store = Store::open(&directory).unwrap();
    let list =
        "LIST R STRUCT A TEXT (3) L LIST (2) M STRUCT N DECIMAL (4, 1) END S STR (7) AS SHAPE END";
    let mut random = fastrand::Rng::with_seed(515);
    for (format, whole) in [
        (
            "JSON",
            "{\"A\":\"é\\u0041\",\"L\":[{\"N\":-1.5},null]}\r\n{\"L\":[]}\n",
        ),
        ("CSV", "A,\"N(1)\",L.N(2)\r\n\"é\"\",\",-1.5,\n,,\nb,,2\n"),
    ] {
        let requests = format!(
            "CREATE P TEMP PORT {list}; CREATE Q TEMP PORT {list}; CONNECT P TO 'in' AS {format}; Q = P;"
        );
        for damage in (0..300).map(|turn| turn % 4) {
            let mut input = whole.as_bytes().to_vec();
            for _ in 0..damage {
                let at = random.usize(..input.len());
                let other = whole.as_bytes().get(random.usize(..whole.len())).copied();
                input.splice(at..at + random.usize(..2), other.filter(|_| random.bool()));
            }
            let [at_once, in_pieces] = [input.len(), random.usize(1..5)].map(|size| {
                converse(
                    &mut Session::new(store.clone(), Pieces(input.clone(), size)),
                    &requests,
                )
            });
            assert_eq!(at_once, in_pieces, "{}", input.escape_ascii());
            assert!(damage > 0 || !at_once.contains("550 "), "{at_once}");
        }
    }
}
