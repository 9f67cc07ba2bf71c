from .data.life_data import LifeData as LifeData
from .errors import BayesLifeError as BayesLifeError
from .errors import BayesLifeWarning as BayesLifeWarning

__version__: str
