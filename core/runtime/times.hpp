// Text that is a date or a duration. As a category it would lose its order and its size.
#pragma once

#include <string>
#include <vector>

namespace scbd {

// Such as 2024-03-01, 1 Mar 2024, 10:30 or "0 days 10:00:00".
bool are_dates_or_clock_times(const std::vector<std::string>& labels);

// Such as "10 h" or "5min", which may also name conditions.
bool are_times_with_units(const std::vector<std::string>& labels);

inline constexpr const char* kTimeAdvice =
    "is a date or a duration, which has no natural number. Make the column numbers in the unit "
    "that the model expects: in pandas, divide by pd.Timedelta(hours=1); in R, use "
    R"(as.numeric(x, units = "hours"); in a spreadsheet, multiply by 24 and format the cells as )"
    "numbers. From a date, first subtract the start. If the cells only name conditions, list them "
    "in loss.options.levels";

}  // namespace scbd
