"""Compounds that follow each other in the first column without a valley."""

import numpy as np

from gcxgc_cli.detection.linking import Links
from gcxgc_cli.detection.slices import Slices
from gcxgc_cli.model import Array

# The relative scatter of slice heights that a modulator adds, which is no shoulder.
_MODULATOR_SCATTER = 0.04
# In standard errors. A smaller bend up is noise in a tail.
_BEND_UP_SIGNIFICANCE = 2.0
# Without a bend down this clear after it, a bend up is the start of a tail.
_BEND_DOWN_SIGNIFICANCE = 2.5
# A slice that was not found is at most as high as the faintest that can be.
_UNSEEN_SNR = 3
# A ridge's own wobble makes bends too, so a cut needs this many times its level.
_CUT_RIDGE_CONTRAST = 3
# A slice that is mostly a neighbour's flank bends with the neighbour.
_CUT_OWN_SHARE = 0.6


def cut_at_shoulders(slices: Slices, links: Links, ridge: Array, inside: Array) -> Links:
    """Break each chain where a second compound makes a shoulder in the first column.

    The logarithm of one compound's slice heights bends down all along, or runs straight in a
    tail. A bend up that is followed by a bend down is another compound. Only slices `inside`
    the run, with a modulation on either side, can show a bend.
    """
    own = np.arange(len(slices))
    heights = [
        np.where(i >= 0, slices.height[i], _UNSEEN_SNR * slices.noise)
        for i in (links.before, own, links.after)
    ]
    log_variances = [(slices.noise / height) ** 2 + _MODULATOR_SCATTER**2 for height in heights]
    bend = (np.log(heights[0] / heights[1]) + np.log(heights[2] / heights[1])) * inside
    score = np.append(bend / np.sqrt(log_variances[0] + 4 * log_variances[1] + log_variances[2]), 0)
    mutual = [
        (a >= 0) & (b[a] == own)
        for a, b in ((links.before, links.after), (links.after, links.before))
    ]
    kink = (
        mutual[0]
        & mutual[1]
        & (score[:-1] > _BEND_UP_SIGNIFICANCE)
        & (slices.own_height > _CUT_RIDGE_CONTRAST * ridge)
    )

    kink &= slices.own_height > _CUT_OWN_SHARE * slices.height

    before, after = links.before.copy(), links.after.copy()
    for down, up in ((after, before), (before, after)):
        at = np.flatnonzero(kink & (slices.height[up] > slices.height) & (up >= 0) & (down >= 0))
        head = down[at]
        # The bend down may come a slice later. The cut goes at the last of several bends up.
        crest = np.minimum(score[head], score[down[head]])
        clear = (crest < -_BEND_DOWN_SIGNIFICANCE) & (score[head] < _BEND_UP_SIGNIFICANCE)
        down[at[clear]] = up[head[clear]] = -1
    return Links(before, after)
