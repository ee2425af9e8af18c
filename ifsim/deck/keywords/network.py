"""Keywords of a network. Each parameter that is a field of `Recipe` sets that field."""

from ifsim.deck.keywords.mesh import NAME
from ifsim.deck.kinds import FILE, LABEL, POSITIVE, REAL, Choice, Integer, Kind, Number
from ifsim.deck.schema import Keyword, Option
from ifsim.model.networks import PRESETS, SCALING_FACTORS


def recipe_field(option: str) -> str:
    return "scaling" if option == "type" else option.replace(" ", "_")


def _preset(name: str, kind: Kind, meaning: str) -> Option:
    tuned, paper = (getattr(PRESETS[preset], recipe_field(name)) for preset in ("tuned", "paper"))
    return Option(name, kind, f"{meaning}. Default: {tuned}" + (f"; preset=paper: {paper}" if paper != tuned else ""))


RUN_DATA = "name = value: the parameters that differ in that run"
RUN_INPUT = Option("input", FILE, "another deck to run instead of this one")
RECIPE_KEYWORDS = (
    Keyword(
        "Tcn",
        "The network's architecture.",
        [
            _preset("levels", Integer(low=1, limit=12), "residual blocks, with dilations 1, 2, 4 ..."),
            _preset("filters", Integer(low=1, limit=256), "channels of each convolution"),
            _preset("kernel", Integer(low=1, limit=128), "taps of each convolution"),
            _preset("dropout", Number(low=0, below=1), "share of channels dropped in training"),
            _preset("embedding", Choice("fourier", "none"), "how coordinates enter"),
        ],
        parents=["Network"],
    ),
    Keyword(
        "Scaling",
        "The linear map of strains into the network's range.",
        [
            _preset("type", Choice(*SCALING_FACTORS), "one factor, a factor for each increment, or a range for each"),
            Option("factor", POSITIVE, "default: 1e4 for decimal, 1 for varying, 10 for minmax"),
        ],
        parents=["Network"],
    ),
    Keyword(
        "Loss",
        "What training minimises.",
        [
            _preset("data", Number(low=0), "weight of the error against the training run"),
            _preset("physics", Number(low=0), "weight of the residual of the nonlocal equation"),
            _preset("laplacian", Choice("weak", "stored", "automatic"), "how that residual is formed"),
        ],
        parents=["Network"],
    ),
    Keyword(
        "Training",
        "The optimiser.",
        [
            _preset("adam", Integer(low=0, limit=10**6), "epochs of Adam"),
            _preset("lbfgs", Integer(low=0, limit=10**6), "most iterations of L-BFGS after it"),
            _preset("learning rate", Number(above=0, high=10), "of Adam"),
            _preset("batch", Integer(low=0, limit=10**6), "sequences in a batch; 0 for all"),
            _preset("noise", Number(0, 5), "log-normal noise on the input strain"),
            _preset("seed", Integer(low=0, limit=2**31 - 1), "the same seed gives the same network"),
            _preset("device", Choice("auto", "cpu", "cuda", "mps"), "auto takes a GPU if torch finds one"),
        ],
        parents=["Network"],
    ),
)
KEYWORDS = (
    Keyword(
        "Network",
        "Opens a network for *Solver, type=ifenn. It needs a *Training Run, or file=.",
        [
            NAME,
            Option("file", FILE, "with a *Training Run, where to keep the network; without one, the network to load"),
            Option("preset", Choice(*PRESETS), "the defaults of the keywords under it", "tuned"),
        ],
        example="*Network, name=Net\n*Training Run\nh = 5",
    ),
    Keyword(
        "Training Run",
        "A coarse analysis to learn from: this deck with other parameters, by default monolithic FEM. May repeat.",
        [RUN_INPUT],
        data=RUN_DATA,
        parents=["Network"],
    ),
    *RECIPE_KEYWORDS,
    Keyword(
        "Search",
        "Tries recipes with Optuna's TPE, and keeps the network that is best on points left out of training. "
        "With no data lines: levels 2 to 4, filters 2 to 12, kernel 2 to 24.",
        [Option("trials", Integer(low=1, limit=10_000), "how many", 30)],
        [
            Option("name", LABEL, "a number of *Tcn, *Scaling, *Loss or *Training", required=True),
            Option("low", REAL, required=True),
            Option("high", REAL, required=True),
        ],
        parents=["Network"],
    ),
)
