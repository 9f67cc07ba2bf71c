"""The gallery of plots, whose pictures are drawn when the site is built."""

import io
import re
from pathlib import Path

import draw_gallery
import numpy as np
from matplotlib.image import imread

import bayeslife as bl

PAGE = Path(__file__).parents[2] / "docs" / draw_gallery.PAGE
SMALL = """# Gallery

```python
import matplotlib.pyplot as plt
```

## Red

```python
plt.figure(figsize=(1, 1), facecolor="red")
```

The end.
"""


def test_every_plot_has_an_example():
    code = "".join(re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL))
    assert set(re.findall(r"bl\.plot\.(\w+)\(", code)) == set(bl.plot.__all__)


def test_a_picture_follows_the_block_that_draws_it():
    page, pictures = draw_gallery.illustrated(SMALL)
    assert page == SMALL.replace("\nThe end", "\n![Red](gallery/1.png)\n\nThe end")
    [image] = pictures.values()
    assert np.all(imread(io.BytesIO(image)) == [1, 0, 0, 1])
