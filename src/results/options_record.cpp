#include "ddesem/detail/results/options_record.hpp"

#include <algorithm>
#include <string>

#include "ddesem/detail/parallel/mpi.hpp"
#include "ddesem/detail/parallel/petsc_options.hpp"

namespace ddesem {
namespace {

constexpr const char* options_attribute = "petsc_options";

// Headings have versions as their keys, which start at 1.
constexpr std::int64_t options_journal_key = 0;

// `lines` with this job's, unless it is among them.
std::string with_own_options(const std::string& lines) {
  const std::string own = petsc_options_text() + "\n";
  return ("\n" + lines).find("\n" + own) == std::string::npos ? lines + own : lines;
}

std::string options_in_journal(const Journal& journal) {
  if (!journal.has(Journal::Kind::heading, options_journal_key)) return "";
  return journal.read(Journal::Kind::heading, options_journal_key);
}

// What does not fit is cut off at a blank or the end of a line, and dots say so.
void fill_options_attribute(hid_t attribute, std::string lines) {
  const std::string dots = "...\n";
  const hdf5::Handle type(DDESEM_HDF5(H5Aget_type(attribute)));
  const std::size_t room = H5Tget_size(type);
  if (lines.size() > room && room > dots.size()) {
    lines.resize(lines.find_last_of(" \n", room - dots.size() - 1) + 1);
    lines += dots;
  }
  lines.resize(room);
  DDESEM_HDF5(H5Awrite(attribute, type, lines.data()));
}

}  // namespace

// Jobs without options leave no record, so that a journal without work has only its heading.
void note_petsc_options(Journal& journal) {
  std::string earlier = options_in_journal(journal);
  if (earlier.empty() && journal.records() > 1) earlier = "\n";
  const std::string lines = with_own_options(earlier);
  if (lines == earlier || lines == "\n") return;
  journal.add(Journal::Kind::heading, options_journal_key, seal(lines));
}

void write_petsc_options(hid_t file, const Journal& journal) {
  constexpr std::size_t room_for_later_jobs = 2000;
  constexpr std::size_t largest_attribute = 60'000;  // The file format allows 64 kB.
  const std::string lines = with_own_options(options_in_journal(journal));
  const hdf5::Handle type =
      hdf5::text_type(std::min(lines.size() + room_for_later_jobs, largest_attribute));
  const hdf5::Handle space(DDESEM_HDF5(H5Screate(H5S_SCALAR)));
  const hdf5::Handle attribute(
      DDESEM_HDF5(H5Acreate2(file, options_attribute, type, space, H5P_DEFAULT, H5P_DEFAULT)));
  fill_options_attribute(attribute, lines);
}

void add_petsc_options(MPI_Comm comm, hid_t file) {
  std::string lines;
  mpi::on_root(comm, [&] {
    if (!hdf5::has_attribute(file, options_attribute)) return;
    const hdf5::Handle attribute(DDESEM_HDF5(H5Aopen(file, options_attribute, H5P_DEFAULT)));
    // Another program may have rewritten it as text of variable length, which has no room.
    if (H5Tis_variable_str(hdf5::Handle(DDESEM_HDF5(H5Aget_type(attribute)))) != 0) return;
    const std::string earlier = hdf5::read_text(file, options_attribute);
    if (const std::string all = with_own_options(earlier); all != earlier) lines = all;
  });
  mpi::share(comm, lines);
  if (lines.empty()) return;
  mpi::together(comm, [&] {
    fill_options_attribute(hdf5::Handle(DDESEM_HDF5(H5Aopen(file, options_attribute, H5P_DEFAULT))),
                           lines);
  });
  mpi::together(comm, [&] { DDESEM_HDF5(H5Fflush(file, H5F_SCOPE_LOCAL)); });
}

}  // namespace ddesem
