from .data import datasets as datasets
from .data.files.reading import read as read
from .data.life_data import LifeData as LifeData
from .data.schemes import AdaptiveProgressive as AdaptiveProgressive
from .data.schemes import Complete as Complete
from .data.schemes import GeneralizedHybridI as GeneralizedHybridI
from .data.schemes import GeneralizedHybridII as GeneralizedHybridII
from .data.schemes import HybridI as HybridI
from .data.schemes import HybridII as HybridII
from .data.schemes import ProgressiveHybrid as ProgressiveHybrid
from .data.schemes import ProgressiveI as ProgressiveI
from .data.schemes import ProgressiveII as ProgressiveII
from .data.schemes import TypeI as TypeI
from .data.schemes import TypeII as TypeII
from .data.schemes import UnifiedHybrid as UnifiedHybrid
from .errors import BayesLifeError as BayesLifeError
from .errors import BayesLifeWarning as BayesLifeWarning
from .planning.optimal_step import optimal_step as optimal_step

__version__: str
