// The tables /families, /branches, /branch and /bifurcations, and those of the equilibria.
#pragma once

#include <cstddef>
#include <functional>

#include "ddesem/detail/study/family.hpp"
#include "ddesem/detail/support/hdf5.hpp"

namespace ddesem {

/// Loads each family twice: for the sizes of the tables, and for their rows. False if it
/// stopped before the end.
bool write_family_tables(hid_t file, const Study& study,
                         const std::function<Family(std::size_t)>& load,
                         const std::function<bool()>& wants_stop);

}  // namespace ddesem
