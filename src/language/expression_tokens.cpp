#include "expression_tokens.hpp"

#include <algorithm>
#include <array>
#include <cstdio>
#include <utility>

#include "ddesem/detail/support/limits.hpp"
#include "ddesem/detail/support/text.hpp"

namespace ddesem {
namespace {

using CodeRange = std::pair<char32_t, char32_t>;

template <std::size_t count>
bool in_ranges(char32_t code, const std::array<CodeRange, count>& ranges) {
  return std::any_of(ranges.begin(), ranges.end(), [code](const CodeRange& range) {
    return code >= range.first && code <= range.second;
  });
}

bool starts_name(char32_t code) {
  constexpr std::array<CodeRange, 9> letters = {{
      {U'a', U'z'},
      {U'A', U'Z'},
      {U'_', U'_'},
      {0xC0, 0x24F},     // Latin with accents
      {0x386, 0x1CFF},   // Greek, Cyrillic and other alphabets
      {0x1E00, 0x1FFF},  // More Latin and Greek
      {0x2100, 0x214F},  // Letter-like symbols
      {0x3041, 0x9FFF},  // Chinese and Japanese
      {0xAC00, 0xD7A3},  // Korean
  }};
  return in_ranges(code, letters);
}

constexpr char32_t dot_above = 0x307;

bool continues_name(char32_t code) {
  constexpr std::array<CodeRange, 5> marks = {{
      {0x300, dot_above - 1},  // Combining accents
      {dot_above + 2, 0x36F},
      {0x1D62, 0x1D6A},  // Subscripts
      {U'₀', U'₉'},
      {0x2090, 0x209C},
  }};
  return starts_name(code) || is_digit(code) || in_ranges(code, marks);
}

// The character that a superscript stands for; 0 if it is none.
char lowered(char32_t code) {
  const std::size_t index = std::u32string_view(U"⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ").find(code);
  return index == std::u32string_view::npos ? '\0' : "0123456789+-n"[index];
}

std::string describe_stray(char32_t code) {
  switch (code) {
    case U'=':
      return "unexpected '='; write one equation or key on each line";
    case U'|':
      return "unexpected '|'; write abs(x) for |x|";
    case U'<':
    case U'>':
      return "comparisons are not supported; use min, max, abs or sign";
    case U'{':
    case U'}':
      return "unexpected brace; use round brackets";
    case U'∫':
      return "unexpected '∫'; write integral(EXPR, s, LOW, HIGH)";
    case U'\\':
      return "unexpected '\\'; write names without LaTeX commands, as in tau or τ";
    default:
      break;
  }
  std::string shown;
  append_utf8(shown, code);
  if (code > U' ' && code < 0x7F) return "unexpected " + in_quotes(shown);
  std::array<char, 16> number{};
  std::snprintf(number.data(), number.size(), "U+%04X", static_cast<unsigned>(code));
  return "unexpected character " + in_quotes(shown) + " (" + number.data() + ")";
}

}  // namespace

Tokenizer::Tokenizer(const SourceText& source)
    : source_(source), rest_(source.text), line_(source.where.line), column_(source.where.column) {}

Location Tokenizer::place_of(const Token& token) const {
  if (source_.where.line == 0) return source_.where;
  return {source_.where.source, token.line, token.column};
}

char32_t Tokenizer::peek(int ahead) const {
  std::string_view text = rest_;
  for (; ahead > 0; --ahead) text.remove_prefix(first_character(text).size);
  const Character c = first_character(text);
  return c.valid ? plain_character(c.code) : U'\uFFFD';
}

void Tokenizer::advance() {
  if (rest_.front() == '\n') {
    ++line_;
    column_ = 0;
  }
  ++column_;
  rest_.remove_prefix(first_character(rest_).size);
}

Token Tokenizer::next() {
  if (pending_primes_ > 0) {
    --pending_primes_;
    return {Token::Kind::symbol, "'", "'", line_, column_};
  }
  while (is_space(peek())) advance();
  Token token{Token::Kind::end, "", rest_, line_, column_};
  if (rest_.empty()) return token;
  if (is_digit(peek()) || (peek() == U'.' && is_digit(peek(1)))) {
    read_number(token);
  } else if (starts_name(peek())) {
    read_name(token);
  } else if (lowered(peek()) != '\0') {
    read_superscript(token);
  } else {
    read_symbol(token);
  }
  token.typed.remove_suffix(rest_.size());
  return token;
}

void Tokenizer::take_digits(std::string& text) {
  for (; is_digit(peek()); advance()) text += static_cast<char>(peek());
}

void Tokenizer::read_number(Token& token) {
  token.kind = Token::Kind::number;
  take_digits(token.text);
  if (peek() == U'.') {
    token.text += '.';
    advance();
    take_digits(token.text);
  }
  const bool marked = std::u32string_view(U"eEdD").find(peek()) != std::u32string_view::npos;
  const bool has_sign = peek(1) == U'+' || peek(1) == U'-';
  if (marked && is_digit(peek(has_sign ? 2 : 1))) {
    token.text += peek(1) == U'-' ? "e-" : "e";
    advance();
    if (has_sign) advance();
    take_digits(token.text);
  }
  if (peek() == U'.' && is_digit(peek(1))) {
    throw InputError(place_of(token), "malformed number: a '.' follows " + in_quotes(token.text));
  }
}

void Tokenizer::read_name(Token& token) {
  token.kind = Token::Kind::name;
  const std::size_t dotted = std::u32string_view(U"ẋẏżẇṅṗṙṡ").find(peek());
  if (dotted != std::u32string_view::npos && !starts_name(peek(1))) {
    token.text = "xyzwnprs"[dotted];
    pending_primes_ = 1;
    advance();
  }
  for (; continues_name(peek()); advance()) {
    append_utf8(token.text, peek());
    if (token.text.size() > limits::name_bytes) {
      throw InputError(place_of(token), "this name is longer than the limit of " +
                                            counted(limits::name_bytes, "byte"));
    }
  }
  if (peek() == dot_above || peek() == dot_above + 1) {
    pending_primes_ += peek() == dot_above ? 1 : 2;
    advance();
  }
}

void Tokenizer::read_superscript(Token& token) {
  token.kind = Token::Kind::superscript;
  for (; lowered(peek()) != '\0'; advance()) token.text += lowered(peek());
}

void Tokenizer::read_symbol(Token& token) {
  token.kind = Token::Kind::symbol;
  // MATLAB's elementwise operators are the ordinary ones on scalars.
  if (peek() == U'.' && (peek(1) == U'*' || peek(1) == U'/' || peek(1) == U'^')) advance();
  const char32_t code = peek();
  if (code == U'*' && peek(1) == U'*') {
    token.text = '^';
    advance();
  } else if (code == U'∞' || code == U'√') {
    token.kind = Token::Kind::name;
    token.text = code == U'∞' ? "inf" : "sqrt";
  } else if (code == U'″') {
    token.text = '\'';
    pending_primes_ = 1;
  } else if (std::u32string_view(U"+-*/^()[],'").find(code) != std::u32string_view::npos) {
    token.text = static_cast<char>(code);
  } else {
    throw InputError(place_of(token), describe_stray(code));
  }
  advance();
}

}  // namespace ddesem
