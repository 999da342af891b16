"""A difference image as a PNG."""

from gcxgc_cli.comparison.images import Images
from gcxgc_cli.render.colours import TITLES, colour_difference
from gcxgc_cli.render.figure import PIXELS, new_figure, png
from gcxgc_cli.render.reduce import Blocks


def difference_picture(images: Images, reference: str, analyzed: str) -> bytes:
    method, scaling = images.comparison.settings.image, images.comparison.scaling
    blocks = Blocks.fitting(images.axes.shape, PIXELS)
    coloured = colour_difference(images, method, blocks)
    figure, plot = new_figure(
        f"{TITLES[method]}: {analyzed} against {reference} × {scaling.factor:.4g}"
    )
    style = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    plot.imshow(coloured.rgb.transpose(1, 0, 2), extent=blocks.extent(images.axes), **style)

    legend = figure.add_axes((0.86, 0.17, 0.06 if coloured.brightness else 0.02, 0.72))
    legend.imshow(coloured.legend.transpose(1, 0, 2), extent=(0, 1, -1, 1), **style)  # type: ignore[arg-type]
    legend.yaxis.tick_right()
    legend.yaxis.set_label_position("right")
    legend.set_yticks([place for place, _ in coloured.ticks], [text for _, text in coloured.ticks])
    legend.set_ylabel(coloured.label)
    legend.set_xticks(
        [place for place, _ in coloured.brightness],
        [text for _, text in coloured.brightness],
        rotation=90,
        fontsize=7,
    )
    legend.set_xlabel("Reference larger" + "\n(across: peak height)" * bool(coloured.brightness))
    legend.set_title("Analyzed larger", fontsize=10)
    return png(figure)
