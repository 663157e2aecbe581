// How we call Boost.Math: in plain doubles, which is nine times faster, and without exceptions.
#pragma once

#include <boost/math/policies/policy.hpp>

namespace scbd {

using MathPolicy = boost::math::policies::policy<
    boost::math::policies::promote_double<false>,
    boost::math::policies::domain_error<boost::math::policies::ignore_error>,
    boost::math::policies::overflow_error<boost::math::policies::ignore_error>,
    boost::math::policies::evaluation_error<boost::math::policies::ignore_error>>;

}  // namespace scbd
