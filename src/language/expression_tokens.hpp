// Splits the text of an expression into tokens.
#pragma once

#include <string>
#include <string_view>

#include "ddesem/detail/language/expression.hpp"

namespace ddesem {

struct Token {
  enum class Kind {
    end,
    number,       ///< `text` is a numeral that `parse_quad` reads
    name,         ///< `text` is the name
    superscript,  ///< `text` is the exponent: a signed whole number or n
    symbol,       ///< `text` is one of + - * / ^ ( ) [ ] , '
  };

  Kind kind = Kind::end;
  std::string text;
  std::string_view typed;  ///< As it stands in the source.
  int line = 0;
  int column = 0;

  bool is(char symbol) const { return kind == Kind::symbol && text.front() == symbol; }
};

class Tokenizer {
 public:
  /// `source` must outlive the tokenizer and its tokens.
  explicit Tokenizer(const SourceText& source);

  /// Throws InputError for a character that has no place in an expression.
  Token next();

  Location place_of(const Token& token) const;

 private:
  char32_t peek(int ahead = 0) const;
  void advance();
  void take_digits(std::string& text);
  void read_number(Token& token);
  void read_name(Token& token);
  void read_superscript(Token& token);
  void read_symbol(Token& token);

  const SourceText& source_;
  std::string_view rest_;
  int line_;
  int column_;
  int pending_primes_ = 0;  // From a double prime, or a dot above a letter
};

}  // namespace ddesem
