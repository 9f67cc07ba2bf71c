"""An MkDocs hook: it runs the examples of the gallery, and puts each one's picture beneath it."""

import io
import re

import matplotlib.pyplot as plt

PAGE = "plots.md"
_BLOCK = re.compile(r"^```python\n(.*?)^```\n", re.DOTALL | re.MULTILINE)
_DPI = 100


def illustrated(markdown):
    """The page with a link to each picture that a block draws, and those pictures as PNG by their paths."""
    plt.switch_backend("agg")
    plt.close("all")
    names, pictures = {"__name__": "__main__"}, {}

    def with_pictures(block):
        exec(compile(block[1], PAGE, "exec"), names)
        heading = re.findall(r"^#+ (.*)", markdown[: block.start()], re.MULTILINE)[-1]
        text = block[0]
        for number in plt.get_fignums():
            path, image = f"gallery/{len(pictures) + 1}.png", io.BytesIO()
            plt.figure(number).savefig(image, format="png", dpi=_DPI)
            pictures[path] = image.getvalue()
            text += f"\n![{heading}]({path})\n"
        plt.close("all")
        return text

    return _BLOCK.sub(with_pictures, markdown), pictures


def on_files(files, config):
    from mkdocs.structure.files import File

    page = files.get_file_from_path(PAGE)
    page.content_string, pictures = illustrated(page.content_string)
    for path, content in pictures.items():
        files.append(File.generated(config, path, content=content))
    return files
