// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/hbkf/dictionary.h"
#include "support/planar.h"

namespace gr::mimo::hbkf {

//! Saves or restores a tracker's state as a list of numbers. A class names its members once, in a
//! function `exchange` that serves both directions.
class archive
{
public:
    //! For saving.
    archive();
    //! For restoring. It throws std::invalid_argument if the numbers do not fit the members.
    explicit archive(span<const double> saved);

    bool restoring() const { return d_restoring; }
    //! What was saved. When restoring, it checks that all was used.
    std::vector<double> finish();

    template <typename... Members>
    void operator()(Members&... members)
    {
        (exchange(members), ...);
    }
    //! Returns the size of a container: `present` when saving.
    std::size_t size(std::size_t present);
    void space(std::shared_ptr<const subspace>& member, const dictionary& atoms);

private:
    template <typename Member>
    void exchange(Member& member)
    {
        if constexpr (std::is_arithmetic_v<Member>) {
            member = static_cast<Member>(number(static_cast<double>(member)));
        } else {
            member.resize(size(member.size()));
            for (auto& entry : member) {
                exchange(entry);
            }
        }
    }
    void exchange(gr_complex& member);
    void exchange(matrix& member);
    void exchange(planar& member);
    double number(double present);

    bool d_restoring = false;
    std::vector<double> d_numbers;
    std::size_t d_next = 0;
    std::vector<std::shared_ptr<const subspace>> d_spaces;
};

} // namespace gr::mimo::hbkf
