import pytest

# The tour's assertions are outside its test file, where pytest would not show the values that they compared.
pytest.register_assert_rewrite("tests.browser.legs", "tests.browser.tourist")
