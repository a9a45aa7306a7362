"""Users' names in pictures: in a font that has their letters, or else spelt out."""

from functools import cache
from typing import TYPE_CHECKING

from harqtail._notices import say_once

if TYPE_CHECKING:
    from matplotlib.artist import Artist

_NO_FONT = (
    "No installed font has all the letters of the names, so the picture spells those as \\u codes. "
    "Install one that has them, such as Noto Sans CJK, and delete Matplotlib's font cache."
)


@cache
def _family_with(letter: str) -> str | None:
    """The family of an installed font that has a letter: empty for the usual one, None for none."""
    from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

    installed = sorted((font.name, font.fname) for font in fontManager.ttflist)
    for family, path in [("", findfont(FontProperties())), *installed]:
        try:
            # The font of last resort has a box for every letter.
            if "Last Resort" not in family and get_font(path).get_char_index(ord(letter)):
                return family
        except (OSError, RuntimeError):
            continue
    return None


def legible(text: str) -> str:
    """A text with codes in place of the letters that no font has."""
    missing = {letter for letter in text if not letter.isascii() and _family_with(letter) is None}
    if missing:
        say_once(_NO_FONT)
    return "".join(ascii(letter)[1:-1] if letter in missing else letter for letter in text)


def fit_fonts(picture: "Artist") -> None:
    """Make each text of a figure, or of one plot, legible."""
    from matplotlib.text import Text

    for own in picture.findobj(Text):
        if not (text := own.get_text()).isascii():
            own.set_text(text := legible(text))
            more = {_family_with(letter) for letter in text if not letter.isascii()}
            own.set_fontfamily(
                [*dict.fromkeys([*own.get_fontfamily(), *sorted(filter(None, more))])]
            )
