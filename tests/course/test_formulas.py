"""How formulas are spaced on the pages."""

import base64
import re

from asp_kit.presentation.markup import formula_to_html


def width(latex):
    svg = base64.b64decode(re.search(r'base64,([^"]+)', formula_to_html(latex))[1]).decode()
    return float(re.search(r'width="([\d.]+)"', svg)[1])


def test_a_negative_sign_takes_less_room_than_a_subtraction():
    # The same symbols in another order. TeX puts space round a minus only between two terms.
    assert width("(-ab)") < width("(a-b)") - 4
    assert width("c = -ab") < width("c = a-b") - 4
