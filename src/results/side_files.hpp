// Tells the files that an earlier job left beside the output from others of the same name.
#pragma once

#include <filesystem>

#include "ddesem/detail/support/file.hpp"

namespace ddesem {

/// Whether it starts with the sealed label of a record. Defined with the journal.
bool begins_as_journal(const File& file);

/// Whether anything has this name, be it a link that leads nowhere.
bool is_name_taken(const std::filesystem::path& path);

/// Whether it is a journal or a logbook, or a file without content, of which nothing can be lost.
bool may_be_journal(const std::filesystem::path& path);

/// Whether it begins as a results file does while it is laid out.
bool may_be_partial(const std::filesystem::path& path);

}  // namespace ddesem
