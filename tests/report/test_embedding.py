from urllib.request import urlopen
from xml.etree import ElementTree

import pytest

from harvestlab.report.embedding import Picture, data_address


@pytest.mark.parametrize(
    ("text", "packed"), [("0123456789," * 20 + " %41 #&'<>\"é\r\n", False), ("鮭 鱒", True)]
)
def test_an_address_holds_its_text_in_the_shorter_form(text, packed):
    address = data_address("text/csv", text)
    assert urlopen(address).read().decode() == text
    assert (";base64," in address) == packed and not set(address) & set(" '&<>#")


def test_a_picture_loses_the_spaces_in_its_paths_but_not_in_its_text():
    svg = '<svg><path d="M1.2 2L-3 -4.5 z"/><text>1 2 d="1 2"</text></svg>'
    path, text = ElementTree.parse(urlopen(Picture.of(svg, [1, 1]).address)).getroot()
    assert path.get("d") == "M1.2,2L-3,-4.5 z" and text.text == '1 2 d="1 2"'
