#include "gpfin/text/delimited.hpp"

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <stdexcept>
#include <unordered_map>

namespace gpfin {
namespace {

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

/// Returns `digits` times ten to the `power`, or infinity if that overflows or underflows. With no
/// mark, the locale has no say.
double nearest_double(std::string_view digits, char mark, int power) {
  char text[80];
  char* end = std::remove_copy(digits.begin(), digits.end(), text, mark);
  *end++ = 'e';
  end = std::to_chars(end, text + sizeof text - 1, power).ptr;
#ifdef __cpp_lib_to_chars
  double value = kInfinity;
  std::from_chars(text, end, value);
  return value;
#else
  *end = '\0';
  errno = 0;
  const double value = std::strtod(text, nullptr);
  return errno == ERANGE && value == 0.0 ? kInfinity : value;
#endif
}

/// Walks through the cells of the text, row by row.
class CellCursor {
 public:
  explicit CellCursor(const DelimitedText& text)
      : at_(text.lines.data()), end_(at_ + text.lines.size()), separator_(text.separator) {}

  bool done() const { return at_ == end_; }

  /// Returns the next cell without the spaces around it, if it ends as a last or other cell must.
  std::optional<std::string_view> next(bool is_last) {
    while (at_ != end_ && *at_ == ' ') ++at_;
    const char* const first = at_;
    const bool quoted = at_ != end_ && *at_ == '"';
    if (quoted && !pass_quotation()) return std::nullopt;
    const char* const closed = at_;
    while (at_ != end_ && *at_ != separator_ && *at_ != '\n') ++at_;
    if (at_ == end_ || (*at_ == '\n') != is_last) return std::nullopt;
    const char* last = at_++;
    while (last != closed && (last[-1] == ' ' || last[-1] == '\r')) --last;
    if (quoted && last != closed) return std::nullopt;
    return std::string_view(first, static_cast<std::size_t>(last - first));
  }

  /// Takes the next cell if it is a number with nothing around it, as nearly all are.
  bool take_number(char mark, bool is_last, double& value) {
    if (end_ - at_ <= kShortNumber + 2 || !is_digit(at_[*at_ == '-']) || mark == separator_)
      return false;
    const char* after = has_long_numbers_ ? long_number(mark, value) : short_number(mark, value);
    has_long_numbers_ |= after != end_ && is_digit(*after);
    if (after == end_ || *after != (is_last ? '\n' : separator_)) return false;
    at_ = after + 1;
    return true;
  }

 private:
  static constexpr std::ptrdiff_t kShortNumber = 15;

  /// This and the next return where the number ends.
  const char* short_number(char mark, double& value) const {
    // Whole numbers up to 2^53 and these powers are exact, so their quotient is rounded only once.
    static constexpr double kPowers[] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6, 1e7,
                                         1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14};
    const char* const first = at_ + (*at_ == '-');
    const char *at = first, *point = nullptr;
    std::int64_t whole = 0;
    for (; at - first < kShortNumber; ++at) {
      if (is_digit(*at))
        whole = 10 * whole + (*at - '0');
      else if (*at == mark && point == nullptr)
        point = at;
      else
        break;
    }
    value = static_cast<double>(whole) / kPowers[point == nullptr ? 0 : at - point - 1];
    value = first == at_ ? value : -value;
    return at;
  }

  const char* long_number(char mark, double& value) const {
#ifdef __cpp_lib_to_chars
    if (mark == '.') {
      const auto [after, fault] = std::from_chars(at_, end_, value);
      return fault == std::errc() ? after : at_;
    }
#endif
    return short_number(mark, value);
  }

  /// Two quotation marks within a quotation stand for one.
  bool pass_quotation() {
    do {
      at_ =
          std::find_if(at_ + 1, end_, [](char letter) { return letter == '"' || letter == '\n'; });
      if (at_ == end_ || *at_++ == '\n') return false;
    } while (at_ != end_ && *at_ == '"');
    return true;
  }

  const char* at_;
  const char* end_;
  char separator_;
  bool has_long_numbers_ = false;
};

std::optional<double> number_or_missing(std::string_view cell, const DelimitedText& text) {
  if (!cell.empty() && cell.front() == '"') cell = cell.substr(1, cell.size() - 2);
  if (const auto number = plain_number(cell, text.decimal_mark)) return number;
  if (std::find(text.missing.begin(), text.missing.end(), cell) == text.missing.end())
    return std::nullopt;
  return kUndefined;
}

/// Fills the columns as `wanted`. One whose numbers fail is marked as labels, and left empty.
bool fill_columns(const DelimitedText& text, std::vector<Parsing> wanted,
                  std::vector<TextColumn>& columns) {
  std::vector<std::unordered_map<std::string_view, std::int32_t>> places(wanted.size());
  for (std::size_t at = 0; at < wanted.size(); ++at) {
    if (wanted[at] == Parsing::numbers) columns[at].numbers.resize(text.rows);
    if (wanted[at] == Parsing::labels) columns[at].codes.resize(text.rows);
  }
  CellCursor cursor(text);
  for (Index row = 0; row < text.rows; ++row) {
    for (std::size_t at = 0; at < wanted.size(); ++at) {
      TextColumn& column = columns[at];
      const bool is_last = at + 1 == wanted.size();
      if (wanted[at] == Parsing::numbers &&
          cursor.take_number(text.decimal_mark, is_last, column.numbers[row]))
        continue;
      const auto cell = cursor.next(is_last);
      if (!cell) return false;
      if (wanted[at] == Parsing::labels) {
        const auto [place, is_new] =
            places[at].try_emplace(*cell, static_cast<std::int32_t>(column.distinct.size()));
        if (is_new) column.distinct.push_back(*cell);
        column.codes[row] = place->second;
      } else if (wanted[at] == Parsing::numbers) {
        if (const auto number = number_or_missing(*cell, text)) {
          column.numbers[row] = *number;
        } else {
          column = {Parsing::labels, {}, {}, {}};
          wanted[at] = Parsing::skip;
        }
      }
    }
  }
  return cursor.done();
}

}  // namespace

std::optional<double> plain_number(std::string_view cell, char decimal_mark) {
  if (cell.empty() || cell.size() > 64) return std::nullopt;
  const double sign = cell.front() == '-' ? -1.0 : 1.0;
  if (sign < 0) cell.remove_prefix(1);
  std::size_t at = 0;
  std::uint64_t whole = 0;
  const auto take_digits = [&] {
    const std::size_t first = at;
    for (; at < cell.size() && is_digit(cell[at]); ++at)
      whole = 10 * whole + static_cast<std::uint64_t>(cell[at] - '0');
    return static_cast<int>(at - first);
  };
  const int before = take_digits();
  int decimals = 0;
  if (at < cell.size() && cell[at] == decimal_mark) {
    ++at;
    decimals = take_digits();
  }
  if (before == 0) return std::nullopt;
  const std::string_view digits = cell.substr(0, at);
  int power = 0;
  if (at < cell.size()) {
    if (cell[at] != 'e' && cell[at] != 'E') return std::nullopt;
    const bool negative = ++at < cell.size() && cell[at] == '-';
    if (at < cell.size() && (negative || cell[at] == '+')) ++at;
    whole = 0;
    const int count = take_digits();
    if (count == 0 || count > 3 || at < cell.size()) return std::nullopt;
    power = static_cast<int>(whole) * (negative ? -1 : 1);
  }
  const double value = nearest_double(digits, decimal_mark, power - decimals);
  return std::isfinite(value) ? std::optional(sign * value) : std::nullopt;
}

std::optional<std::vector<TextColumn>> parse_columns(const DelimitedText& text,
                                                     const std::vector<Parsing>& wanted) {
  if (wanted.empty() || text.rows < 0) throw std::invalid_argument("a table needs a column");
  // Each cell ends in a byte of its own, so a wrong count of rows shows before memory is taken.
  if (static_cast<std::size_t>(text.rows) > text.lines.size() / wanted.size()) return std::nullopt;
  std::vector<TextColumn> columns;
  for (const Parsing parsing : wanted) columns.push_back({parsing, {}, {}, {}});
  if (!fill_columns(text, wanted, columns)) return std::nullopt;

  std::vector<Parsing> again(wanted.size(), Parsing::skip);
  for (std::size_t at = 0; at < wanted.size(); ++at)
    if (columns[at].parsing != wanted[at]) again[at] = Parsing::labels;
  if (std::count(again.begin(), again.end(), Parsing::labels) > 0)
    fill_columns(text, again, columns);
  return columns;
}

}  // namespace gpfin
