"""Each function draws onto the axes `ax`, by default pyplot's current ones, and returns them."""

from .branches import bifurcation_diagram
from .maps import parameter_map, stability_chart
from .orbits import circle_map, multipliers, orbit, periodic_points
from .spectra import roots
from .studies import condition, convergence, errors, law_misfits, laws
from .trajectories import delay_portrait, phase_portrait, time_series

__all__ = ["bifurcation_diagram", "circle_map", "condition", "convergence", "delay_portrait",
           "errors", "law_misfits", "laws", "multipliers", "orbit", "parameter_map",
           "periodic_points", "phase_portrait", "roots", "stability_chart", "time_series"]
