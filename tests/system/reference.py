"""Values that ddesem did not compute, each with its source."""

from collections import namedtuple

import mpmath

# Every source but EXACT was run apart from this project. Its digits are kept as far as two of its
# meshes agree.
NUMPY = "an independent collocation code in NumPy, refined with mpmath for the long values"
BIFTOOL = "DDE-Biftool, commit cc05297, under Octave 7.3"
SCIPY = "SciPy's DOP853"
EXACT = "a formula"

MACKEY_GLASS_EQUATION = "[equations]\ny' = -y + 2*y(t - tau) / (1 + y(t - tau)^10)\n"
MACKEY_GLASS = MACKEY_GLASS_EQUATION + "[start]\nequilibrium = 1\n"
# At tau = 1, from NUMPY. DDE-Biftool and Knut (commit b8adcb0) agree to 12 digits.
MACKEY_GLASS_DIGITS = "3.116544412882616213288247558"
MACKEY_GLASS_PERIOD = float(MACKEY_GLASS_DIGITS)

# The frequency of the rotating wave in stuart_landau.ini.
_OMEGA = float(mpmath.findroot(lambda omega: 1 - 0.3 * mpmath.sin(omega) - omega, 1))
# Those in coexisting_waves.ini, from the highest.
_OMEGAS = [float(mpmath.findroot(lambda omega: 1 - 0.5 * mpmath.sin(12 * omega) - omega, guess))
           for guess in (1.47, 1.38, 1.04, 0.74, 0.6)]

# The periods that the run files in runs/ state.
GALLERY_PERIODS = {
    "coexisting_waves": {float(2 * mpmath.pi / omega): EXACT for omega in _OMEGAS},
    "distributed": {2.0: NUMPY},
    "duffing": {4.744331028706: BIFTOOL},
    "fitzhugh_nagumo": {30.57342181202: SCIPY},
    "fixed_period": {3.0: EXACT},  # Its constraint.
    "gamma_kernel": {3.854012046994: SCIPY},  # On its chain of ODEs, as test_gallery.py does it.
    "hutchinson": {4.183533856415: NUMPY, 5.358510962710: NUMPY},
    "mackey_glass": {MACKEY_GLASS_PERIOD: NUMPY},
    "mackey_glass_doublings": {MACKEY_GLASS_PERIOD: NUMPY, 8.98585744031: BIFTOOL},
    "mackey_glass_grid": {2.0076518731607: NUMPY, MACKEY_GLASS_PERIOD: NUMPY,
                          5.2489912631958: NUMPY},
    "nested": {6.1353131424: BIFTOOL, 6.2929216316: BIFTOOL, 6.30995246685: BIFTOOL},
    "quadratic": {14.061906921566904: NUMPY, 8.776977220539273: NUMPY},
    "renewal": {4.0: EXACT},  # x = sigma + A sin(pi t/2).
    "stuart_landau": {float(2 * mpmath.pi / _OMEGA): EXACT},
    "threshold": {2.139413021518: NUMPY},
    "two_neurons": {11.34861609523: BIFTOOL, 30.42419344506: BIFTOOL},
}

# The two experiments of Andò and Sieber on single uniform meshes, from NUMPY, with the phase
# conditions of the run files. The keys are the run file, the nodes, tau and L.
OnMesh = namedtuple("OnMesh", "m period err condition stability_constant")
PAPER_CASES = {
    ("mackey_glass", "legendre", 1, 1): [
        OnMesh(4, 3.086022225705, 5.4116e-1, 48.351, 11.26),
        OnMesh(8, 3.183727155460, 2.0135e-1, 145.02, 20.3),
        OnMesh(12, 3.124249790300, 7.5652e-2, 342.21, 20.19),
        OnMesh(16, 3.116811458909, 8.0595e-3, 684.78, 18.8),
        OnMesh(20, 3.116575832146, 3.7580e-3, 1186.7, 18.54),
        OnMesh(30, 3.116545426436, 3.4421e-4, 3230.6, 19.53),
        OnMesh(40, 3.116544443030, 1.3608e-5, 6592.3, 20.01),
    ],
    ("mackey_glass", "legendre", 1, 2): [
        OnMesh(4, 3.096662817716, 1.4654e-1, 96.456, 18.28),
        OnMesh(8, 3.116419004491, 3.4227e-2, 394.82, 19.43),
        OnMesh(12, 3.116525536742, 5.4521e-3, 1039.2, 19.72),
        OnMesh(16, 3.116543707442, 7.5516e-4, 2092, 19.74),
        OnMesh(20, 3.116545063602, 1.1421e-4, 3614.3, 19.78),
        OnMesh(30, 3.116544414077, 6.9945e-7, 9819.7, 20.39),
        OnMesh(40, 3.116544412880, 4.4171e-9, 20020, 20.44),
    ],
    ("mackey_glass", "legendre", 1, 5): [
        OnMesh(4, 3.116748715840, 2.1380e-2, 293.22, 20.15),
        OnMesh(8, 3.116544941740, 3.1165e-4, 1434.7, 20.55),
        OnMesh(12, 3.116544408408, 2.4147e-6, 3806.7, 20.65),
        OnMesh(16, 3.116544412882, 3.3822e-8, 7672.4, 20.7),
        OnMesh(20, 3.116544412883, 2.5097e-10, 13260, 20.7),
    ],
    ("mackey_glass", "legendre", 1, 10): [
        OnMesh(4, 3.116539773682, 2.0706e-3, 812.77, 20.53),
        OnMesh(8, 3.116544413054, 1.8655e-6, 4078.6, 20.65),
        OnMesh(12, 3.116544412882, 4.0649e-9, 10809, 20.7),
    ],
    ("mackey_glass", "legendre", 1, 11): [
        OnMesh(4, 3.116542637963, 1.9650e-3, 931.69, 20.35),
        OnMesh(8, 3.116544412390, 2.0715e-6, 4700.6, 20.54),
        OnMesh(12, 3.116544412883, 1.9086e-9, 12463, 20.65),
    ],
    ("mackey_glass", "chebyshev", 1, 10): [
        OnMesh(8, 3.116544406259, 7.2299e-7, 5721.9, 20.65),
        OnMesh(12, 3.116544412878, 1.2862e-9, 15508, 20.68),
    ],
    ("quadratic", "legendre", 1.1, 10): [
        OnMesh(5, 8.776669005340, 1.6487e-2, 1485, 52.56),
        OnMesh(8, 8.776971833948, 1.4678e-3, 4430.6, 53.26),
        OnMesh(12, 8.776977250151, 6.8425e-5, 11731, 54.91),
        OnMesh(16, 8.776977220207, 3.9884e-6, 23630, 55.23),
        OnMesh(20, 8.776977220503, 3.5452e-7, 40817, 55.48),
        OnMesh(30, 8.776977220539, 5.0124e-10, 110840, 55.85),
    ],
    ("quadratic", "legendre", 1.1, 12): [
        OnMesh(5, 8.776933764475, 6.7186e-3, 1945.3, 54.33),
        OnMesh(8, 8.776977487073, 3.5305e-4, 5862.7, 54.58),
        OnMesh(12, 8.776977239418, 9.6673e-6, 15521, 55.38),
        OnMesh(16, 8.776977220529, 1.6115e-7, 31252, 55.7),
        OnMesh(20, 8.776977220530, 9.7145e-9, 53986, 55.84),
    ],
    ("quadratic", "legendre", 1.1, 20): [
        OnMesh(5, 8.776977205655, 1.0883e-3, 4191.9, 54.47),
        OnMesh(8, 8.776977219268, 2.0248e-5, 12580, 55.06),
        OnMesh(12, 8.776977220612, 2.2201e-7, 33283, 55.74),
        OnMesh(16, 8.776977220539, 1.3702e-9, 67045, 55.86),
    ],
    ("quadratic", "chebyshev", 1.1, 10): [
        OnMesh(8, 8.776981477109, 5.3897e-4, 6235.5, 53.46),
        OnMesh(12, 8.776977990261, 2.7908e-5, 16842, 54.79),
    ],
    ("quadratic", "legendre", 0.95, 10): [
        OnMesh(5, 13.634073532805, 2.4588e-1, 1579.4, 111.9),
        OnMesh(8, 14.088307621663, 8.4266e-2, 4206.3, 152),
        OnMesh(12, 14.066756249627, 2.5281e-2, 12254, 163.9),
        OnMesh(16, 14.062726904849, 8.3827e-3, 24915, 166.5),
        OnMesh(20, 14.062023146234, 2.9893e-3, 43112, 174.9),
        OnMesh(30, 14.061910924560, 2.7785e-4, 117020, 173),
        OnMesh(40, 14.061906849199, 3.0744e-5, 238490, 176.6),
    ],
    ("quadratic", "legendre", 0.95, 12): [
        OnMesh(5, 14.008447965344, 2.0165e-1, 2716.8, 155.4),
        OnMesh(8, 14.054242516204, 6.3816e-2, 6595.9, 151.2),
        OnMesh(12, 14.061688966357, 1.6563e-2, 17573, 177.1),
        OnMesh(16, 14.061878975279, 2.4652e-3, 35327, 170.1),
        OnMesh(20, 14.061914593461, 2.6944e-4, 60985, 176.3),
        OnMesh(30, 14.061906908314, 1.4878e-5, 165590, 176.4),
        OnMesh(40, 14.061906916262, 1.4981e-6, 337500, 176.4),
    ],
    ("quadratic", "legendre", 0.95, 20): [
        OnMesh(5, 14.062026586731, 3.1651e-2, 4676.9, 174),
        OnMesh(8, 14.061910300516, 3.5519e-3, 14135, 174),
        OnMesh(12, 14.061906004476, 8.3617e-5, 37383, 176.3),
        OnMesh(16, 14.061906934898, 1.2062e-5, 75237, 176.6),
        OnMesh(20, 14.061906921174, 1.1754e-6, 129950, 176.7),
        OnMesh(30, 14.061906921566, 2.7376e-9, 353020, 177.4),
    ],
    ("quadratic", "chebyshev", 0.95, 10): [
        OnMesh(8, 14.092371395124, 9.6437e-2, 5676, 140.7),
        OnMesh(12, 14.067057311185, 2.8587e-2, 17372, 163.1),
    ],
}
