// The standard headers that most sources reach, to be precompiled. None of the project's may be
// among them, or a source that forgot one would go unnoticed.
#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <functional>
#include <map>
#include <memory>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>
