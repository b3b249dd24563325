from . import kernels as kernels
from ._config import show_config as show_config
from .bayesopt.optimizer import Optimizer as Optimizer
from .bayesopt.result import SearchResult as SearchResult
from .bayesopt.run import maximize as maximize
from .bayesopt.run import minimize as minimize
from .bayesopt.space import Integer as Integer
from .bayesopt.space import Real as Real
from .data.prices import read_prices as read_prices
from .data.samples import sample_prices as sample_prices
from .errors import GpfinError as GpfinError
from .errors import GpfinWarning as GpfinWarning
from .errors import InputError as InputError
from .errors import InputTypeError as InputTypeError
from .errors import NumericalError as NumericalError
from .errors import SearchError as SearchError
from .errors import UnboundedError as UnboundedError
from .gp.regressor import GPRegressor as GPRegressor
from .portfolio.allocation import Allocation as Allocation
from .portfolio.allocation import allocate as allocate
from .portfolio.fixed import backtest as backtest
from .portfolio.results import BacktestResult as BacktestResult
from .portfolio.results import WalkForwardResult as WalkForwardResult
from .portfolio.strategy import TrendStrategy as TrendStrategy
from .portfolio.tuned import walk_forward as walk_forward

__version__: str
