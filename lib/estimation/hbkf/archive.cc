// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/hbkf/archive.h"

#include "support/require.h"

namespace gr::mimo::hbkf {
namespace {

constexpr double version = 1;
constexpr const char* damaged = "the saved state is damaged, or is that of another tracker";

} // namespace

archive::archive() : d_numbers{version} {}

archive::archive(span<const double> saved)
    : d_restoring(true),
      d_numbers(saved.begin(), saved.end())
{
    require(number(0) == version, "the saved state needs a later gr-mimo");
}

std::vector<double> archive::finish()
{
    require(!d_restoring || d_next == d_numbers.size(), damaged);
    return std::move(d_numbers);
}

double archive::number(double present)
{
    if (!d_restoring) {
        return d_numbers.emplace_back(present);
    }
    require(d_next < d_numbers.size(), damaged);
    return d_numbers[d_next++];
}

std::size_t archive::size(std::size_t present)
{
    const double count = number(static_cast<double>(present));
    require(!d_restoring || (count >= 0 && count <= static_cast<double>(d_numbers.size())),
            damaged);
    return static_cast<std::size_t>(count);
}

void archive::exchange(gr_complex& member)
{
    member.real(static_cast<float>(number(member.real())));
    member.imag(static_cast<float>(number(member.imag())));
}

void archive::exchange(matrix& member)
{
    const auto rows = static_cast<int>(size(member.rows()));
    const auto columns = static_cast<int>(size(member.cols()));
    const bool real = number(member.is_real() ? 1 : 0) != 0;
    if (d_restoring) {
        member = matrix(rows, columns, real);
    }
    for (int column = 0; column < columns; ++column) {
        for (int row = 0; row < rows; ++row) {
            const complex value = member(row, column);
            const double first = number(value.real());
            member.set(row, column, {first, real ? 0 : number(value.imag())});
        }
    }
}

void archive::exchange(planar& member)
{
    const std::size_t rows = size(member.rows());
    const std::size_t length = size(member.length());
    if (d_restoring) {
        member.reset(rows, length);
    }
    for (std::size_t row = 0; row < rows; ++row) {
        std::for_each_n(member.row(row), length, [this](float& value) { exchange(value); });
    }
}

void archive::space(std::shared_ptr<const subspace>& member, const dictionary& atoms)
{
    carrier_mask mask = member ? member->mask : carrier_mask{};
    exchange(mask);
    if (!d_restoring || mask.empty()) {
        return;
    }
    require(static_cast<int>(mask.size()) == atoms.carriers(), damaged);
    const auto known = std::find_if(
        d_spaces.begin(), d_spaces.end(), [&](const auto& each) { return each->mask == mask; });
    member = known != d_spaces.end() ? *known : d_spaces.emplace_back(atoms.restrict_to(mask));
}

} // namespace gr::mimo::hbkf
