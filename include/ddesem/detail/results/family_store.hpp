// Traced families as bytes, and the few of them that a rank keeps at hand.
#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <string_view>

#include "ddesem/detail/study/family.hpp"
#include "ddesem/detail/support/bytes.hpp"

namespace ddesem {

/// Goes up when saved bytes change in a way that an earlier release would misread; a new field of a
/// family is no such change. All earlier versions are read.
inline constexpr int saved_work_version = 2;

/// Equal arguments give equal bytes, in whatever order the model has its parameters.
Bytes encode(const Study& study, Family family);
Bytes encode(const Mesh& mesh);

Family decode_family(const Study& study, std::string_view bytes);
Mesh decode_mesh(std::string_view bytes);

/// Loads families from where they were saved, sealed, and keeps a bounded number of bytes of them.
class FamilyStore {
 public:
  FamilyStore(const Study& study, std::function<Bytes(Extent)> read);

  /// Valid until the next call. A family whose bytes are damaged is traced again.
  const Family& get(std::size_t index, Extent where);

 private:
  const Study& study_;
  std::function<Bytes(Extent)> read_;
  std::map<std::size_t, Family> kept_;
  std::int64_t kept_bytes_ = 0;
};

}  // namespace ddesem
