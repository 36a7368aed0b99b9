// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/coding/ldpc.h>

#include "coding/ldpc_graphs.h"
#include "coding/ldpc_kernel.h"
#include "coding/ldpc_wifi_graphs.h"
#include "support/maths.h"
#include "support/memo.h"
#include "support/require.h"

#include <numeric>

namespace gr::mimo {
namespace {

constexpr int graph_1_input_columns = 22;
constexpr int graph_2_input_columns = 10;
constexpr int graph_2_most_bits = 3840;
constexpr int most_ldpc_coded_bits = 1 << 18;

int choose_graph(int bits, int coded_bits)
{
    // The standard's limits of 292 and 3,824 bits, and its 16 bits of checksum.
    return bits <= 308 || (bits <= graph_2_most_bits && bits <= 0.67 * coded_bits) ? 2 : 1;
}

//! The least lifting size that holds `bits`, and the set that it belongs to.
std::pair<int, int> choose_lifting(int bits, int base_graph)
{
    const int short_columns = bits > 640 ? 10 : (bits > 560 ? 9 : (bits > 192 ? 8 : 6));
    const int least = divide_up(bits, base_graph == 1 ? graph_1_input_columns : short_columns);
    std::pair best{1 << 10, 0};
    for (int set = 0; set < 8; ++set) {
        int size = std::max(2, 2 * set + 1);
        while (size < least) {
            size *= 2;
        }
        best = std::min(best, {size, set});
    }
    return best;
}

//! Calls visit(coded, at, count) for each run of coded bits that lie side by side in the columns.
template <typename Visit>
void walk_coded(const ldpc_code& code, const Visit& visit)
{
    const int parity = code.input_columns() * code.lifting();
    const std::array<std::pair<int, int>, 2> runs{
        {{code.unsent_columns() * code.lifting(), code.bits()},
         {parity, parity + code.rows() * code.lifting()}}};
    for (int done = 0, run = 0; done < code.coded_bits(); run ^= 1) {
        const int count = std::min(runs[run].second - runs[run].first, code.coded_bits() - done);
        visit(done, runs[run].first, count);
        done += count;
    }
}

//! A check with two bits that were not sent learns nothing until another has recovered one of them,
//! and one with few bits says the most. Taking the rows in that order converges sooner.
std::vector<ldpc::layer> order_layers(const ldpc_code& code)
{
    std::vector<ldpc::layer> layers(code.rows());
    for (std::size_t index = code.edges().size(); index-- > 0;) {
        const ldpc_code::edge& each = code.edges()[index];
        ldpc::layer& own = layers[each.row];
        own.first = static_cast<std::uint16_t>(index);
        own.row = each.row;
        ++own.degree;
        own.unsent += each.column < code.unsent_columns() ? 1 : 0;
    }
    const auto rank = [](ldpc::layer row) {
        return std::tuple(row.unsent > 1, row.degree, row.first);
    };
    std::sort(layers.begin(), layers.end(), [&](ldpc::layer a, ldpc::layer b) {
        return rank(a) < rank(b);
    });
    return layers;
}

//! The same, made once for all codes whose edges lie in the same rows and columns.
std::shared_ptr<const std::vector<ldpc::layer>> shared_layers(const ldpc_code& code)
{
    const int filled_columns = divide_up(code.bits(), code.lifting());
    const int wifi_lifting = code.base_graph() == 0 ? code.lifting() : 0; // each has its own graph
    return remembered(std::tuple(code.base_graph(), wifi_lifting, code.rows(), filled_columns),
                      [&] { return order_layers(code); });
}

//! The columns of a codeword. Each stands twice in a row, so that any cyclic shift of it is
//! contiguous.
class doubled_columns
{
public:
    doubled_columns(int count, int size)
        : d_size(size),
          d_padded(divide_up<std::size_t>(size, chunk) * chunk),
          d_bits(2 * d_padded * count)
    {
        d_bits.fill(0);
    }

    std::uint8_t* column(int index) { return d_bits.data() + 2 * d_padded * index; }
    //! Call it once a column is complete.
    void repeat(int index) { std::copy_n(column(index), d_size, column(index) + d_size); }
    //! sum[i] ^= column[(i + shift) mod size]
    void add_shifted(int index, int shift, int sum)
    {
        const std::uint8_t* const from = column(index) + shift;
        std::uint8_t* const to = column(sum);
        const std::size_t count = d_padded / chunk * chunk; // which tells the compiler of no rest
#pragma omp simd
        for (std::size_t i = 0; i < count; ++i) {
            to[i] ^= from[i];
        }
    }

private:
    static constexpr std::size_t chunk = 16;

    std::size_t d_size;
    std::size_t d_padded;
    raw_scratch<std::uint8_t> d_bits;
};

} // namespace

ldpc_code::ldpc_code(int bits, int coded_bits, int base_graph)
    : d_bits(bits),
      d_coded_bits(coded_bits),
      d_base_graph(base_graph == 0 ? choose_graph(bits, coded_bits) : base_graph),
      d_input_columns(d_base_graph == 1 ? graph_1_input_columns : graph_2_input_columns)
{
    require_range("base_graph", d_base_graph, 1, 2);
    require_range("bits", bits, 8, d_base_graph == 1 ? most_bits : graph_2_most_bits);
    require_range("coded_bits", coded_bits, bits + 1, most_ldpc_coded_bits);
    int set = 0;
    std::tie(d_lifting, set) = choose_lifting(bits, d_base_graph);
    const int rows = std::max(divide_up(coded_bits - bits, d_lifting) + 2, core_rows());
    using graph = span<const ldpc::graph_entry>;
    for (const auto& entry : d_base_graph == 1 ? graph(ldpc::graph_1) : graph(ldpc::graph_2)) {
        // A column that holds only filler bits adds nothing to a check.
        const bool filler = entry.column < input_columns() && entry.column * d_lifting >= bits;
        if (entry.row == rows) {
            break;
        }
        if (!filler) {
            d_edges[d_edge_count++] = {
                entry.row, entry.column, static_cast<std::uint16_t>(entry.shifts[set] % d_lifting)};
        }
    }
}

ldpc_code ldpc_code::wifi(int length, int rate, int bits, int coded_bits)
{
    using namespace ldpc;
    constexpr int shortest = 648;
    require(length % shortest == 0 && length > 0 && length <= 3 * shortest,
            "length=",
            length,
            " must be 648, 1296 or 1944");
    require_range("rate", rate, 0, 3);
    ldpc_code code;
    code.d_bits = bits;
    code.d_coded_bits = coded_bits;
    code.d_lifting = length / wifi_columns;
    code.d_input_columns = wifi_columns - wifi_rows[rate];
    require_range("bits", bits, 8, code.d_input_columns * code.d_lifting);
    require_range("coded_bits", coded_bits, bits, most_ldpc_coded_bits);
    const int first = std::reduce(wifi_rows.begin(), wifi_rows.end()) * (length / shortest - 1) +
                      std::reduce(wifi_rows.begin(), wifi_rows.begin() + rate);
    for (int row = 0; row < wifi_rows[rate]; ++row) {
        for (int column = 0; column < wifi_columns; ++column) {
            const bool filler = column < code.d_input_columns && column * code.d_lifting >= bits;
            if (const std::int8_t shift = wifi_shifts[first + row][column]; shift >= 0 && !filler) {
                code.d_edges[code.d_edge_count++] = {static_cast<std::uint8_t>(row),
                                                     static_cast<std::uint8_t>(column),
                                                     static_cast<std::uint16_t>(shift)};
            }
        }
    }
    return code;
}

void ldpc_code::encode(span<const std::uint8_t> bits, span<std::uint8_t> coded) const
{
    require(static_cast<int>(bits.size()) == d_bits &&
                static_cast<int>(coded.size()) == d_coded_bits,
            "this code takes ",
            d_bits,
            " bits to ",
            d_coded_bits);
    const int size = d_lifting;
    const int core = core_rows();
    const int parity = input_columns();
    const int sum = parity + rows();
    doubled_columns word(sum + 1, size);
    for (int first = 0; first < d_bits; first += size) {
        std::copy_n(&bits[first], std::min(size, d_bits - first), word.column(first / size));
        word.repeat(first / size);
    }

    // In the sum of the core's rows all parity bits cancel, but for one shift of the first column.
    int shift = 0;
    for (const edge& each : edges()) {
        if (each.row < core && each.column < parity) {
            word.add_shifted(each.column, each.shift, sum);
        } else if (each.row < core && each.column == parity) {
            shift ^= each.shift; // two of the three are equal
        }
    }
    word.repeat(sum);
    word.add_shifted(sum, (size - shift) % size, parity);

    // Each row then has one column that is not yet known, and has it without a shift.
    int row = -1;
    for (const edge& each : edges()) {
        if (std::exchange(row, each.row) != each.row && row < core) {
            word.repeat(parity + row);
        }
        const int unknown = parity + row + (row < core ? 1 : 0);
        if (row != core - 1 && each.column != unknown) {
            word.add_shifted(each.column, each.shift, unknown);
        }
    }
    walk_coded(*this, [&](int first, int at, int count) {
        for (int done = 0, run = 0; done < count; done += run) {
            run = std::min(size - (at + done) % size, count - done);
            std::copy_n(
                word.column((at + done) / size) + (at + done) % size, run, &coded[first + done]);
        }
    });
}

struct ldpc_decoder::state {
    // A link makes one for every codeword.
    static void* operator new(std::size_t bytes) { return take_block(bytes); }
    static void operator delete(void* block, std::size_t bytes) { give_block(block, bytes); }

    explicit state(const ldpc_code& own)
        : code(own),
          size(own.lifting()),
          layers(shared_layers(own)),
          work(own, *layers),
          bits(own.bits())
    {
    }

    void require_started() const { require(!given.empty(), "start a codeword first"); }

    //! Replaces `given` with `llrs`, in the order of the columns. Returns what it was.
    raw_scratch<std::int16_t> take(span<const float> llrs)
    {
        require(static_cast<int>(llrs.size()) == code.coded_bits(),
                "llrs has ",
                llrs.size(),
                " values, but coded_bits=",
                code.coded_bits());
        raw_scratch<std::int16_t> sums(static_cast<std::size_t>(work.columns) * size);
        sums.fill(0);
        // With largest_message from each of up to 30 checks, a posterior stays within 16 bits.
        constexpr auto surest = static_cast<std::int16_t>(32 * ldpc::unit);
        std::fill(&sums[code.bits()], &sums[code.input_columns() * size], surest);
        const int once = code.bits() + (code.rows() - code.unsent_columns()) * size;
        walk_coded(code, [&](int first, int at, int count) {
            ldpc::add_quantised(llrs.subspan(first, count), &sums[at]);
            for (int i = at; first >= once && i < at + count; ++i) {
                sums[i] = std::clamp<std::int16_t>(sums[i], -surest, surest);
            }
        });
        passed = false;
        return std::exchange(given, std::move(sums));
    }

    //! Calls use(index, posterior) for `count` bits from `first`, in the order of the columns. Any
    //! `implied` parity takes the place of the columns beyond the core.
    template <typename Use>
    void read(int first, int count, const Use& use, const std::int16_t* implied = nullptr) const
    {
        for (int index = first / size, skipped = first % size, done = 0; done < count; ++index) {
            const int row = index - code.input_columns();
            const std::int16_t* const values =
                (implied && row >= code.core_rows() ? implied + row * work.pitch
                                                    : work.column(index)) +
                skipped;
            const int run = std::min(size - std::exchange(skipped, 0), count - done);
#pragma omp simd
            for (int i = 0; i < run; ++i) {
                use(done + i, values[i]);
            }
            done += run;
        }
    }

    void
    decide(int first, span<std::uint8_t> decisions, const std::int16_t* implied = nullptr) const
    {
        const auto use = [to = decisions.data()](int i, std::int16_t value) { to[i] = value < 0; };
        read(first, static_cast<int>(decisions.size()), use, implied);
    }

    //! Fills `bits`. Returns false if the decoder has no view of some bit.
    bool decide()
    {
        decide(0, bits);
        const std::int16_t* unsent = work.column(0);
        return std::find(unsent, unsent + size, 0) == unsent + size;
    }

    //! The checks also see the filler bits in the last column of the input.
    bool has_wrong_filler() const
    {
        scratch<std::uint8_t> fillers(divide_up(code.bits(), size) * size - code.bits());
        decide(code.bits(), fillers);
        return std::count(fillers.begin(), fillers.end(), 1) > 0;
    }

    ldpc_code code;
    int size;
    std::shared_ptr<const std::vector<ldpc::layer>> layers;
    int iterations = 0;
    bool passed = false; //!< the decisions satisfy the core rows
    ldpc::workspace work;
    raw_scratch<std::int16_t> given;
    raw_scratch<std::uint8_t> bits;
};

ldpc_decoder::ldpc_decoder(const ldpc_code& code) : d_state(std::make_unique<state>(code)) {}
ldpc_decoder::ldpc_decoder(ldpc_decoder&&) noexcept = default;
ldpc_decoder& ldpc_decoder::operator=(ldpc_decoder&&) noexcept = default;
ldpc_decoder::~ldpc_decoder() = default;

const ldpc_code& ldpc_decoder::code() const
{
    return d_state->code;
}

void ldpc_decoder::start(span<const float> llrs)
{
    state& own = *d_state;
    own.take(llrs);
    own.iterations = 0;
    own.work.fresh = true;
    for (int index = 0; index < own.work.columns; ++index) {
        std::copy_n(&own.given[index * own.size], own.size, own.work.column(index));
    }
}

void ldpc_decoder::revise(span<const float> llrs)
{
    state& own = *d_state;
    own.require_started();
    const raw_scratch<std::int16_t> before = own.take(llrs);
    for (int index = 0; index < own.work.columns; ++index) {
        std::int16_t* const values = own.work.column(index);
        const std::int16_t* const now = &own.given[index * own.size];
        const std::int16_t* const then = &before[index * own.size];
#pragma omp simd
        for (int i = 0; i < own.size; ++i) {
            values[i] = static_cast<std::int16_t>(values[i] + now[i] - then[i]);
        }
    }
}

bool ldpc_decoder::decode(int iterations, const checksum& holds)
{
    state& own = *d_state;
    own.require_started();
    own.passed = false;
    for (int left = iterations; left > 0 && !own.passed; --left) {
        ldpc::update_layers(own.code, own.work);
        ++own.iterations;
        own.passed =
            ldpc::checks_hold(own.code, own.work, holds ? own.code.core_rows() : own.code.rows()) &&
            own.decide() && (!holds || holds(own.bits));
    }
    if (!own.passed) {
        own.decide();
    }
    return own.passed;
}

int ldpc_decoder::iterations() const
{
    return d_state->iterations;
}

span<const std::uint8_t> ldpc_decoder::bits() const
{
    return d_state->bits;
}

void ldpc_decoder::codeword(span<std::uint8_t> coded) const
{
    const state& own = *d_state;
    own.require_started();
    require(static_cast<int>(coded.size()) == code().coded_bits(),
            "coded must have a value for each coded bit");
    if (!own.passed || own.has_wrong_filler()) {
        code().encode(own.bits, coded);
        return;
    }
    const raw_scratch<std::int16_t> implied = ldpc::implied_parity(own.code, own.work);
    walk_coded(code(), [&](int first, int at, int count) {
        own.decide(at, coded.subspan(first, count), implied.data());
    });
}

void ldpc_decoder::input_posteriors(span<float> llrs) const
{
    d_state->require_started();
    require(llrs.size() == bits().size(), "llrs must have a value for each input bit");
    d_state->read(0, code().bits(), [&](int i, std::int16_t value) {
        llrs[i] = static_cast<float>(value) / -ldpc::unit;
    });
}

void ldpc_decoder::extrinsic(span<float> llrs) const
{
    d_state->require_started();
    require(static_cast<int>(llrs.size()) == code().coded_bits(),
            "llrs must have a value for each coded bit");
    walk_coded(code(), [&](int first, int at, int count) {
        d_state->read(at, count, [&](int i, std::int16_t value) {
            llrs[first + i] = static_cast<float>(d_state->given[at + i] - value) / ldpc::unit;
        });
    });
}

} // namespace gr::mimo
