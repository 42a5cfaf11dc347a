#include "first_encoding.hpp"

#include <vector>

#include "ddesem/detail/support/bytes.hpp"

namespace ddesem {
namespace {

void read_in_order(ByteReader& reader, Orbit& orbit) {
  Profile& profile = orbit.profile;
  reader(profile.mesh.intervals, profile.mesh.degree, profile.mesh.breakpoints);
  reader(profile.components, profile.values, orbit.period, orbit.parameters);
}

void read_in_order(ByteReader& reader, BranchPoint& point) {
  read_in_order(reader, point.orbit);
  read_in_order(reader, point.tangent);
  reader(point.arrival, point.arclength, point.min, point.max, point.unstable);
}

void read_in_order(ByteReader& reader, Bifurcation& found) {
  reader(found.type, found.period, found.parameters, found.min, found.max);
}

// A family had one branch for each number of doublings.
void read_in_order(ByteReader& reader, Crossing& crossing) {
  reader(crossing.value, crossing.branch, crossing.number, crossing.met, crossing.arclength);
  crossing.branch_index = crossing.branch;
}

template <class T>
void read_in_order(ByteReader& reader, std::vector<T>& list) {
  list.resize(reader.next_length());
  for (T& entry : list) read_in_order(reader, entry);
}

BranchOrigin first_origin(StartOptions::From start) {
  if (start == StartOptions::From::file) return BranchOrigin::file;
  return start == StartOptions::From::simulation ? BranchOrigin::simulation : BranchOrigin::hopf;
}

}  // namespace

Family decode_first_encoding(std::string_view bytes, StartOptions::From start) {
  ByteReader reader(bytes);
  Family family;
  reader(family.index, family.notes, family.failure);
  read_in_order(reader, family.crossings);
  family.branches.resize(reader.next_length());
  for (Branch& branch : family.branches) {
    reader(branch.doublings, branch.ending);
    read_in_order(reader, branch.points);
    read_in_order(reader, branch.bifurcations);
    branch.parent = branch.doublings - 1;
    branch.origin = branch.doublings > 0 ? BranchOrigin::period_doubling : first_origin(start);
  }
  return family;
}

}  // namespace ddesem
