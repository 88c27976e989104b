from .__main__ import main as main
from ._cells import read_cells as read_cells
from ._flags import add_position_flags as add_position_flags
from ._flags import chosen_types as chosen_types
from ._lattice import find_lattice as find_lattice
from ._report import write_sites as write_sites
from ._result import Lattice as Lattice
