// Reads the sections that choose how a study is computed: [mesh], [solver], [branch], [stability]
// and [output]. Each function throws InputError.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "ddesem/detail/study/study.hpp"
#include "scope.hpp"

namespace ddesem {

/// The keywords of an enumeration, in its order.
using Keywords = std::vector<std::string>;
inline const Keywords from_keywords = {"hopf", "simulation", "file"};
inline const Keywords node_keywords = {"legendre", "chebyshev", "lobatto", "chebyshev2"};
inline const Keywords spacing_keywords = {"uniform", "adaptive"};
inline const Keywords linear_keywords = {"auto", "direct", "twogrid"};

/// The position of the key's value among `keywords`, in any letter case.
std::size_t read_keyword(const RunKey& key, const Keywords& keywords);

int read_whole_number(const RunKey& key, std::size_t least, std::size_t most, Scope& scope);

/// `orbits` is the number of parameter values at which each mesh is used.
MeshOptions read_mesh(const RunKeys& keys, double orbits, Scope& scope, Warnings& warnings);

SolverOptions read_solver(const RunKeys& keys, const Scope& scope);

/// `study` has its sweep and start.
BranchOptions read_branch(const RunKeys& keys, const Study& study, Scope& scope,
                          Warnings& warnings);

int read_multipliers(const RunKeys& keys, Scope& scope);

bool read_profiles(const RunKeys& keys);

}  // namespace ddesem
