import pytest

from bas_ros.world.plain_text import printable


@pytest.mark.parametrize("letter", ["\x1b", "\x9b", "\x07", "\r", "\n", "\x7f", "\u202e", "\u2028", "\udcff"])
def test_what_steers_a_terminal_is_spelt_out(letter):
    shown = printable(f"a{letter}b")
    assert shown.isascii() and shown.isprintable()
    assert shown.encode().decode("unicode_escape") == f"a{letter}b"


def test_ordinary_text_of_any_script_is_kept():
    text = "Lager 3\u00a0m · 倉庫\u3000A · می\u200cرود [b] \\n"
    assert printable(text) == text
    assert printable("a\nb\x1b", keep="\n") == "a\nb\\x1b"
