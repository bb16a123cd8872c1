#include "formula/lexer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>
#include <utility>

#include "formula/parser.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

struct Spelling {
  std::string_view typed;
  std::string_view meant;
};

// clang-format off
constexpr Spelling symbol_spellings[] = {  // Longest first.
  {"**", "^"}, {"<=", "<="}, {">=", ">="}, {"==", "=="}, {"!=", "!="}, {"&&", "&"},
  {".^", "^"}, {".*", "*"}, {"./", "/"}, {"\"", "''"},
  {"−", "-"}, {"–", "-"}, {"‐", "-"}, {"‑", "-"}, {"×", "*"}, {"·", "*"}, {"⋅", "*"}, {"∙", "*"}, {"∗", "*"},
  {"÷", "/"}, {"∕", "/"}, {"⁄", "/"}, {"ˆ", "^"}, {"≤", "<="}, {"≥", ">="}, {"≠", "!="}, {"√", "√"},
  {"′", "'"}, {"’", "'"}, {"″", "''"}, {"”", "''"}, {"‴", "'''"}, {"⁗", "''''"}, {"（", "("}, {"）", ")"},
};
constexpr Spelling letter_spellings[] = {
  {"α", "alpha"}, {"β", "beta"}, {"γ", "gamma"}, {"δ", "delta"}, {"ε", "epsilon"}, {"ϵ", "epsilon"}, {"ζ", "zeta"},
  {"η", "eta"}, {"θ", "theta"}, {"ϑ", "theta"}, {"κ", "kappa"}, {"λ", "lambda"}, {"μ", "mu"}, {"µ", "mu"},
  {"ν", "nu"}, {"ξ", "xi"}, {"π", "pi"}, {"ρ", "rho"}, {"ϱ", "rho"}, {"σ", "sigma"}, {"τ", "tau"}, {"φ", "phi"},
  {"ϕ", "phi"}, {"χ", "chi"}, {"ψ", "psi"}, {"ω", "omega"}, {"Γ", "Gamma"}, {"Δ", "Delta"}, {"Θ", "Theta"},
  {"Λ", "Lambda"}, {"Φ", "Phi"}, {"Ω", "Omega"}, {"ħ", "hbar"}, {"ℏ", "hbar"}, {"∞", "inf"},
};
constexpr Spelling superscripts[] = {
  {"⁰", "0"}, {"¹", "1"}, {"²", "2"}, {"³", "3"}, {"⁴", "4"}, {"⁵", "5"}, {"⁶", "6"}, {"⁷", "7"}, {"⁸", "8"},
  {"⁹", "9"},
};
constexpr Spelling subscripts[] = {
  {"₀", "0"}, {"₁", "1"}, {"₂", "2"}, {"₃", "3"}, {"₄", "4"}, {"₅", "5"}, {"₆", "6"}, {"₇", "7"}, {"₈", "8"},
  {"₉", "9"},
};
constexpr Spelling fractions[] = {{"½", "0.5"}, {"¼", "0.25"}, {"¾", "0.75"}};
constexpr Spelling wide_spaces[] = {
  {"\u00A0", ""}, {"\u2002", ""}, {"\u2003", ""}, {"\u2009", ""}, {"\u200B", ""}, {"\u202F", ""}, {"\u2061", ""},
  {"\u2062", ""}, {"\u3000", ""}, {"\uFEFF", ""},
};
constexpr Spelling module_prefixes[] = {{"np.", ""}, {"numpy.", ""}, {"math.", ""}};
// clang-format on

bool is_decimal_digit(char c) { return c >= '0' && c <= '9'; }
bool is_name_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }

Quad power_of_ten(int exponent) {
  Quad result = 1;
  for (Quad factor = 10; exponent > 0; exponent /= 2, factor *= factor) {
    if (exponent % 2 == 1) result *= factor;
  }
  return result;
}

/// Correctly rounded up to 34 digits and 10^±48, where both factors are exact. Independent of the locale.
Quad decimal_value(std::string_view digits, int exponent) {
  Quad mantissa = 0;
  int significant = 0;
  bool fraction = false;
  for (const char digit : digits) {
    if (digit == '.') {
      fraction = true;
    } else if (significant < 40) {
      mantissa = mantissa * 10 + (digit - '0');
      significant += mantissa != 0 ? 1 : 0;
      exponent -= fraction ? 1 : 0;
    } else if (!fraction) {
      ++exponent;
    }
  }
  if (exponent == 0 || mantissa == 0) return mantissa;
  return exponent > 0 ? mantissa * power_of_ten(exponent) : mantissa / power_of_ten(-exponent);
}

class Lexer {
 public:
  Lexer(std::string_view text, std::string_view place) : text_(text), place_(place) {}

  std::vector<Token> run() && {
    tokens_.reserve(std::min<std::size_t>(text_.size() + 1, 64));
    while (skip_space()) {
      if (is_decimal_digit(peek()) || (peek() == '.' && is_decimal_digit(peek(1)))) {
        number();
      } else if (is_name_letter(peek())) {
        name();
      } else if (!symbol() && !special()) {
        refuse_character();
      }
    }
    push(Token::Kind::end, "");
    return std::move(tokens_);
  }

 private:
  [[nodiscard]] char peek(std::size_t ahead = 0) const {
    return at_ + ahead < text_.size() ? text_[at_ + ahead] : '\0';
  }
  [[nodiscard]] bool at_ascii() const { return static_cast<unsigned char>(peek()) < 0x80; }

  const Spelling* take(std::span<const Spelling> spellings) {
    for (const auto& spelling : spellings) {
      if (spelling.typed[0] != peek() || !text_.substr(at_).starts_with(spelling.typed)) continue;
      at_ += spelling.typed.size();
      return &spelling;
    }
    return nullptr;
  }

  void push(Token::Kind kind, std::string_view text, const Quad& value = 0) {
    tokens_.push_back({kind, std::string(text), start_, std::exchange(spaced_, false), value});
  }

  /// Returns whether anything is left.
  bool skip_space() {
    const auto before = at_;
    while (true) {
      if (peek() == ' ' || (peek() >= '\t' && peek() <= '\r')) {
        ++at_;
      } else if (at_ascii() || take(wide_spaces) == nullptr) {
        break;
      }
    }
    spaced_ = at_ > before;
    start_ = at_;
    return at_ < text_.size();
  }

  void number() {
    while (is_decimal_digit(peek())) ++at_;
    const bool point = peek() == '.';
    if (point) ++at_;
    while (is_decimal_digit(peek())) ++at_;
    const auto digits = text_.substr(start_, at_ - start_);
    // Fortran's 1.5D-3 needs its point, since 2d-3 may well mean 2·d − 3.
    const bool fortran = peek() == 'D' || peek() == 'd';
    const int exponent = peek() == 'e' || peek() == 'E' || (fortran && point) ? decimal_exponent() : 0;
    push(Token::Kind::number, text_.substr(start_, at_ - start_), decimal_value(digits, exponent));
  }

  int decimal_exponent() {
    const std::string_view minus = "−";
    const bool typeset = text_.substr(at_ + 1).starts_with(minus);
    const bool negative = typeset || peek(1) == '-';
    const std::size_t marker = 1 + (typeset ? minus.size() : negative || peek(1) == '+' ? 1 : 0);
    if (!is_decimal_digit(peek(marker))) return 0;
    int exponent = 0;
    for (at_ += marker; is_decimal_digit(peek()); ++at_) exponent = std::min(10 * exponent + (peek() - '0'), 1'000'000);
    return negative ? -exponent : exponent;
  }

  void name(std::string text = "") {
    if (text.empty()) take(module_prefixes);
    // After a Greek letter only an index goes on with the name: ω0 and ω_c are names, πx is a product.
    bool letters = text.empty() || peek() == '_';
    while (true) {
      if (is_decimal_digit(peek()) || (letters && is_name_letter(peek()))) {
        text += text_[at_++];
      } else if (const auto* index = at_ascii() ? nullptr : take(subscripts)) {
        text += index->meant;
        letters = false;
      } else if (const auto* greek = text.ends_with('_') ? take(letter_spellings) : nullptr) {
        text += greek->meant;
      } else {
        break;
      }
    }
    if (text.empty()) refuse_character();
    push(Token::Kind::name,
         (text == "L" && ends_dot_product('S')) || (text == "S" && ends_dot_product('L')) ? "L.S" : text);
  }

  /// Takes a dot and the one letter after it.
  bool ends_dot_product(char letter) {
    if (peek() != '.' || peek(1) != letter || is_name_letter(peek(2)) || is_decimal_digit(peek(2))) return false;
    at_ += 2;
    return true;
  }

  bool symbol() {
    if (const auto* spelling = take(symbol_spellings)) {
      push(Token::Kind::symbol, spelling->meant);
    } else if (std::string_view("+-*/^()[]{},<>=|&'").find(peek()) != std::string_view::npos) {
      push(Token::Kind::symbol, text_.substr(at_++, 1));
    } else {
      return false;
    }
    return true;
  }

  bool special() {
    if (const auto* letter = take(letter_spellings)) {
      name(std::string(letter->meant));
      return true;
    }
    if (const auto* fraction = take(fractions)) {
      push(Token::Kind::number, fraction->meant, decimal_value(fraction->meant, 0));
      return true;
    }
    constexpr Spelling minus[] = {{"⁻", ""}};
    const bool negative = take(minus) != nullptr;
    std::string digits;
    while (const auto* digit = take(superscripts)) digits += digit->meant;
    if (digits.empty()) return false;
    push(Token::Kind::symbol, "^");
    push(Token::Kind::symbol, "(");
    push(Token::Kind::number, digits, decimal_value(digits, 0) * (negative ? -1 : 1));
    push(Token::Kind::symbol, ")");
    return true;
  }

  [[noreturn]] void refuse_character() const {
    const auto rest = text_.substr(start_);
    const auto length = character_length(rest);
    const auto message = length == 0 ? "this is not UTF-8 text"
                         : rest[0] == '\\' || rest[0] == '$'
                             ? "formulas are plain text, not LaTeX: write sin(x)/2"
                             : fmt::format("unexpected character '{}'", printable(rest.substr(0, length)));
    throw InputError(point_at(text_, start_, place_, message));
  }

  std::string_view text_;
  std::string_view place_;
  std::size_t at_ = 0;
  std::size_t start_ = 0;
  bool spaced_ = false;
  std::vector<Token> tokens_;
};

}  // namespace

std::vector<Token> tokenize(std::string_view text, std::string_view place) {
  const std::size_t limit =
      text.starts_with('[') && text.find(',') != std::string_view::npos ? max_list_length : max_formula_length;
  if (text.size() > limit) {
    throw InputError(fmt::format("{}: the formula is {} bytes long, and the limit is {}", place, text.size(), limit));
  }
  return Lexer(text, place).run();
}

std::string right_side(const std::string& text, std::string_view symbol, std::string_view place) {
  const auto sign = text.find('=');
  if (sign == std::string::npos || text[sign + 1] == '=') return text;
  const auto tokens = tokenize(text, place);
  std::size_t k = 1;
  if (tokens[k].text == "(") {
    do {
      if (tokens[++k].kind != Token::Kind::name) return text;
    } while (tokens[++k].text == ",");
    if (tokens[k++].text != ")") return text;
  }
  return tokens[0].text == symbol && tokens[k].text == "=" ? text.substr(sign + 1) : text;
}

std::optional<std::string> canonical_name(std::string_view name) {
  try {
    auto tokens = tokenize(name, "");
    if (tokens.size() == 2 && tokens[0].kind == Token::Kind::name && tokens[0].text != "L.S")
      return std::move(tokens[0].text);
    return {};
  } catch (const InputError&) {
    return {};
  }
}

}  // namespace ketgrid::detail
