//! The two engines agree on random forms and inputs. `FORM_SEEDS=100000` tries more of them.

use drs::Options;

use crate::generator::Generator;
use crate::outcome::{on_both_engines, run};

#[test]
fn the_engines_agree() {
    let usual = if cfg!(debug_assertions) { 150 } else { 800 };
    let seeds = std::env::var("FORM_SEEDS").map_or(usual, |seeds| seeds.parse().unwrap());
    let options = Options::new()
        .max_idle_terms(400)
        .max_term_bytes(1 << 20)
        .max_idle_output(1 << 20);
    let mut got_somewhere = 0;
    for seed in 0..seeds {
        let mut generator = Generator::new(seed);
        let text = generator.form();
        let Ok([reference, fast]) = on_both_engines(&text, &options) else {
            continue;
        };
        for _ in 0..3 {
            let (input, size) = (generator.input(), generator.chunk_size());
            let expected = run(&reference, [&input[..]]);
            for found in [
                run(&fast, [&input[..]]),
                run(&fast, input.chunks(size)),
                run(&reference, input.chunks(size)),
            ] {
                assert!(
                    found == expected,
                    "seed {seed}, chunks of {size}:\n{text}\n{input:02X?}\n{found:02X?}\n{expected:02X?}"
                );
            }
            got_somewhere += u64::from(expected.offset > 20 && !expected.output.is_empty());
        }
    }
    assert!(
        got_somewhere > seeds / 3,
        "only {got_somewhere} runs did real work"
    );
}

/// Long inputs cross the windows, output rooms and pauses that short ones never meet.
#[test]
fn the_engines_agree_on_long_inputs() {
    let length = if cfg!(debug_assertions) {
        1_500
    } else {
        700_000
    };
    let mut random = fastrand::Rng::with_seed(194);
    let input: Vec<u8> = (0..length)
        .map(|_| {
            if random.u8(..) < 3 {
                0x25
            } else {
                random.u8(0xC1..0xC4)
            }
        })
        .collect();
    for text in [
        "C(,E,,1) : (,A,C,1);",
        "1 (,X,X\"C1\",) : (,A,A\"<>\",:U(1)); C(,E,,1) : (,U,C,);",
        "N(,B,,12) : (,B,N,16);",
        "N(,B,,8) : (,B,N,7);",
        "N(,B,,8), C(,E,,1) : (N/8,E,C,N/8);",
        "X(,E,,#), (,X,X\"25\",) : (,B,L(X),16), (,A,X,);",
        "X(,E,,#) : (,A,L(X),);",
        "(,B,,3); 1 N(,B,,6) : (,B,N+32,8 :U(1));",
        "1 C(,E,,1), (N .<=. 1); 2 (N .LT. 5), (,E,C,1), (N .<=. N+1 :U(2)); : (,B,N,8), C, (:U(1));",
        "N(,B,,7) : (,B,N*N .AND. 255,8);",
        "K(,B,,4); 1 N(,B,,K+1) : (,B,N,16 :U(1));",
        "K(,B,,6), N(,B,,K+K) : N, (,SB,K,K);",
        "X(,X,,#), (,X,X\"25\",) : X;",
        "%INPUT end:25\n%ERROR skip\nX(,E,,2), Y(,E,,#) : (,A,HEX(X),), Y, (,B,LRC(OUTPUT()),);",
        "X(,E,,100000) : (,A,X,); Y(,E,,7) : Y;",
        "(P .<=. E\"\"); 1 X(,E,,20), (,B,,4) : P, (P .<=. X :U(1));",
    ] {
        let [reference, fast] = on_both_engines(text, &Options::new()).unwrap();
        let expected = run(&reference, [&input[..]]);
        assert!(expected.offset > length / 2, "{text}");
        let sizes = [input.len(), 4099, 131_072].into_iter();
        for size in sizes.filter(|&size| size <= input.len()) {
            assert!(
                run(&fast, input.chunks(size)) == expected,
                "{text} in chunks of {size}"
            );
        }
    }
}

/// The fast engine remembers long scans, which must not stand in for others.
#[test]
fn the_engines_agree_on_scans_that_fail() {
    let mut random = fastrand::Rng::with_seed(83);
    let mut input = vec![b'1'; if cfg!(debug_assertions) { 600 } else { 5000 }];
    for odd in [b';', b',', 0xFF, 0x1D] {
        let place = random.usize(input.len() * 2 / 3..input.len());
        input[place] = odd;
    }
    for rule in [
        "X(,A,,#), (,A,A';',)",
        "X(,AD,,#), (,A,A',',)",
        "X(#,A,,3), (,A,A';',)",
        "X(,D,,#), (,X,X'D',)",
        "C(,A,,1), X(,U,,#), (,B,L(C)*59+(K .MOD. 2*15),8)",
    ] {
        let text = format!(
            "(K .<=. 0); 1 {rule}, (L(X) .LT. 9) : X, (:U(1)); (,B,,8) : (K .<=. K+1), (,B,K .AND. 7,8 :U(1));"
        );
        let [reference, fast] = on_both_engines(&text, &Options::new()).unwrap();
        let expected = run(&reference, [&input[..]]);
        assert!(
            run(&fast, [&input[..]]) == expected && run(&fast, input.chunks(350)) == expected,
            "{text}"
        );
    }
}

#[test]
fn a_long_run_of_alternatives_applies_each_that_matches() {
    let rule = |code: u16| format!("(,A,A'{code};',) : (,B,{code},16);");
    let text: String = (0..300).chain([7]).map(rule).collect();
    let codes = [7, 7, 299, 0, 29, 2, 130, 131, 130];
    let input: String = codes.map(|code| format!("{code};")).concat();
    for form in on_both_engines(&text, &Options::new()).unwrap() {
        for size in [1, 100] {
            let outcome = run(&form, input.as_bytes().chunks(size));
            assert_eq!(outcome.output, codes.map(u16::to_be_bytes).concat());
            assert_eq!(outcome.result, Ok(0));
        }
        assert_eq!(form.run(b"1;300;").unwrap_err().offset(), 2);
    }
}

#[test]
fn the_engines_agree_on_delimited_text() {
    let mut random = fastrand::Rng::with_seed(515);
    let pieces = [
        "1",
        "23",
        "-",
        " ",
        ",",
        ",",
        "é",
        "</record>",
        "</recor",
        "\u{10FFFF}",
    ];
    let input: String = (0..2000)
        .map(|_| pieces[random.usize(..pieces.len())])
        .collect();
    for rule in [
        "N(,AD,,#), (,A,A',',) : (,P,N,3), N",
        "T(,U,,#), (,U,U'é',) : (,U,T,5)",
        "T(,U,,#), (,A,A'</record>',) : (,B,L(T),8), (,U,T||U'-'||T,)",
        "T(,A,,#), (,A,A'</record>',) : T",
        "A(,A,,5), B(,A,,4) : (,E,A||A'-'||B,)",
        "N(,B,,64), M(,X,,32) : (,A,N,19), (,P,M,21)",
    ] {
        let text = format!("1 {rule}, (:U(1)); (,B,,8) : (,X,X'00',);");
        let [reference, fast] = on_both_engines(&text, &Options::new())
            .unwrap()
            .map(|form| run(&form, [input.as_bytes()]));
        assert!(reference == fast && fast.result == Ok(0), "{text}");
    }
}

/// Random bytes are seldom valid decimal, so every size of every decimal type is tried on purpose.
#[test]
fn the_engines_agree_on_decimal_fields() {
    let mut random = fastrand::Rng::with_seed(370);
    let numbers = (0..if cfg!(debug_assertions) { 40 } else { 400 }).flat_map(|index| {
        let power = 10_i64.pow(index % 19);
        [power, power - 1, random.i64(0..power)]
            .map(|magnitude| if random.bool() { magnitude } else { -magnitude })
    });
    let numbers: Vec<i64> = numbers.collect();
    let step = if cfg!(debug_assertions) { 7 } else { 1 };
    for ty in ["P", "UP", "Z", "UZ", "AD", "E"] {
        let signed = |number: &i64| {
            if ty.starts_with('U') {
                number.abs()
            } else {
                *number
            }
        };
        let binary: Vec<u8> = numbers
            .iter()
            .map(signed)
            .flat_map(i64::to_be_bytes)
            .collect();
        for length in (1..=22).step_by(step) {
            let agreed = |text: String, input: &[u8]| {
                let [reference, fast] = on_both_engines(&text, &Options::new())
                    .unwrap()
                    .map(|form| run(&form, [input]));
                assert!(reference == fast, "{text}");
                fast.output
            };
            let mut fields = agreed(format!("N(,SB,,64) : (,{ty},N,{length});"), &binary);
            assert_eq!(fields.len(), numbers.len() * length);
            for _ in 0..numbers.len() / 3 {
                fields[random.usize(..numbers.len() * length)] = random.u8(..);
            }
            agreed(
                format!(
                    "1 N(,{ty},,{length}) : (,A,N,22), (,P,N,8:U(1)); (,B,,8*{length}) : (,A,,1);"
                )
                .replace(",E,,", ",ED,,"),
                &fields,
            );
        }
    }
}
