import threading

import pytest

import drs

LINES = 'N(,B,,8), TEXT(,E,,N) : (,U,TEXT,), (,X,X"0A",);'


def test_a_form_runs_whole_and_in_chunks():
    form, data = drs.Form(LINES), b"\x02\xc8\xc9\x01\x51"
    assert form.run(memoryview(data)) == "HI\né\n".encode()
    assert [form.feed(bytes([byte])) for byte in data] == [b"", b"", b"HI\n", b"", "é\n".encode()]
    assert form.finish() == b""
    assert drs.Form(LINES, codepage="cp273").run(b"\x01\xc0") == "ä\n".encode()


def test_a_copybook_stage_runs_as_a_form_does() -> None:
    stage = drs.Form("%DECODE\n01 R. 05 NAME PIC X. 05 DUE PIC 9.", codepage="cp273")
    assert [stage.feed(b"\xc0"), stage.feed(b"\xf7")] == [b"", '{"NAME":"ä","DUE":7}\n'.encode()]
    with pytest.raises(drs.DataError) as bad_data:
        stage.run(b"\xc1\xf1\xc1\x7b")
    assert (bad_data.value.record, bad_data.value.field) == (2, "DUE")
    with pytest.raises(drs.SourceError) as bad_text:
        drs.Form("%ENCODE\n01 R.\n05 A PIC Q.")
    assert bad_text.value.line == 3


def test_errors_say_where():
    with pytest.raises(drs.SourceError, match="nothing binds") as error:
        drs.Form("X(,A,,1)\n: Y;")
    assert error.value.line == 2
    form = drs.Form(LINES)
    with pytest.raises(drs.DataError, match="no rule matches") as error:
        form.run(b"\x01\xc1\x05\xc1")
    assert (error.value.offset, error.value.output) == (2, b"A\n")
    form.feed(b"\x05")
    with pytest.raises(drs.DataError):
        form.finish()
    assert form.feed(b"\x00") == b"\n"
    with pytest.raises(TypeError):
        form.run("text")


def test_a_cut_number_is_a_warning():
    with pytest.warns(UserWarning, match="100 does not fit"):
        assert drs.Form("N(,B,,8) : (,A,N,2);").run(b"\x64") == b"00"


def test_convert_agrees_with_pythons_codec():
    everything = bytes(range(0x40, 0xFF))
    assert drs.convert(everything, "cp037", "utf-8").decode() == everything.decode("cp037")
    assert (
        drs.convert(b"\xc1\x40\xc2\xc3", from_="037", to="ascii", lrecl=2, trim=True) == b"A\nBC\n"
    )
    with pytest.raises(drs.DataError) as error:
        drs.convert(b"\xc1\xc1\xc1\x51", "cp037", "ascii", lrecl=2)
    assert (error.value.offset, error.value.record) == (3, 2)
    with pytest.raises(drs.Error, match="did you mean latin1"):
        drs.convert(b"", "latn1", "utf-8")


def test_other_threads_run_meanwhile():
    """With the GIL held, the ticker could not tick between the two readings."""
    import sys

    ticks, done = [0], threading.Event()

    def tick():
        while not done.wait(0.0001):
            ticks[0] += 1

    form, data = drs.Form("N(,B,,4), V(,B,,N) : (,B,V,16);"), b"\x11" * 500_000
    interval = sys.getswitchinterval()
    ticker = threading.Thread(target=tick)
    sys.setswitchinterval(1000)
    ticker.start()
    try:
        before = ticks[0]
        form.feed(data)
        assert ticks[0] > before
    finally:
        done.set()
        sys.setswitchinterval(interval)
        ticker.join()
