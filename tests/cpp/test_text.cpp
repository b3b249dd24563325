#include <cstdio>
#include <cstdlib>

#include "check.hpp"
#include "gpfin/text/delimited.hpp"

namespace gpfin::test {

TEST(plain_numbers_are_rounded_as_the_standard_library_does) {
  const Matrix draws = normal_matrix(2000, 2, 1);
  for (Index row = 0; row < draws.rows(); ++row) {
    char cell[40];
    std::snprintf(cell, sizeof cell, "%.*g", static_cast<int>(1 + row % 20),
                  draws(row, 0) * std::pow(1e4, draws(row, 1)));
    const std::string lines = cell + std::string("\n0.0000000000000000\n");
    const auto columns = parse_columns({lines, 2, ',', '.', {}}, {Parsing::numbers});
    CHECK(columns && (*columns)[0].numbers[0] == std::strtod(cell, nullptr));
  }
  CHECK(plain_number("-12,5", ',') == -12.5);
  CHECK(plain_number("0e-999", '.') == 0.0 && plain_number("5e-324", '.') > 0.0);
  for (const char* cell : {"", "-", "1e", "1e999", "1e-999", "1,5", "1.2.3", "0x1F", "inf", "1 2"})
    CHECK(!plain_number(cell, '.'));
}

TEST(columns_with_more_than_numbers_come_back_as_labels) {
  const std::vector wanted(3, Parsing::numbers);
  const auto columns =
      parse_columns({"1, \"2.5\",7\r\nNA,3,\"a,\"\"b\"\n", 2, ',', '.', {"NA"}}, wanted);
  CHECK(columns && std::isnan((*columns)[0].numbers[1]) && (*columns)[1].numbers[0] == 2.5);
  CHECK((*columns)[2].distinct == std::vector<std::string_view>({"7", "\"a,\"\"b\""}));
  for (const char* lines :
       {"1,2\n1,2,3\n", "1,2,3\n1,2,3,4\n", "1,2,\"3\n\",2,3\n", "1,2,3\n1,2,3"})
    CHECK(!parse_columns({lines, 2, ',', '.', {}}, wanted));
}

}  // namespace gpfin::test
