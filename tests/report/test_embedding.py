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


def test_a_picture_loses_spare_digits_but_none_of_its_text():
    svg = """<?xml version="1.0"?>
    <svg><g id="line2d_1">
      <path d="M 1.23456 2 \nL -3.98765 4.5 \nz\n"/>
      <text x="1"> L 0.123456 d="1.23456"</text>
    </g></svg>"""
    path, text = ElementTree.parse(urlopen(Picture.of(svg, [1, 1]).address)).getroot()[0]
    assert path.get("d") == "M1.23,2L-3.98,4.5z" and text.text == ' L 0.123456 d="1.23456"'
