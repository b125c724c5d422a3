import pytest

from components.widgets.downloads import file_stem


@pytest.mark.parametrize(
    ("name", "stem"),
    [("हिन्दी", "हिन्दी"), ("Zoe\u0308 2", "Zoe\u0308_2"), ('../a"\r\nb', "a_b"), ("?", "qtlag")],
)
def test_a_file_name_keeps_letters_with_their_marks_and_nothing_else(name, stem):
    assert file_stem(name) == stem
