#include "io/plot/figure.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "formula/messages.hpp"
#include "io/text_table.hpp"

namespace ketgrid::detail {
namespace {

std::string xml_text(std::string_view text) {
  std::string escaped;
  for (const char c : printable(text, 200)) {
    escaped += c == '&' ? "&amp;" : c == '<' ? "&lt;" : c == '>' ? "&gt;" : std::string(1, c);
  }
  // XML has no U+FFFE and U+FFFF.
  for (const auto* forbidden : {"\xEF\xBF\xBE", "\xEF\xBF\xBF"}) {
    for (auto at = escaped.find(forbidden); at != std::string::npos; at = escaped.find(forbidden))
      escaped.replace(at, 3, "?");
  }
  return escaped;
}

std::string base64(std::string_view bytes) {
  constexpr std::string_view digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t k = 0; k < bytes.size(); k += 3) {
    const auto count = std::min<std::size_t>(3, bytes.size() - k);
    unsigned group = 0;
    for (std::size_t j = 0; j < 3; ++j) group = group << 8 | (j < count ? static_cast<unsigned char>(bytes[k + j]) : 0);
    for (std::size_t j = 0; j < 4; ++j) text += j <= count ? digits[group >> (18 - 6 * j) & 63] : '=';
  }
  return text;
}

struct Tick {
  double value;
  std::string text;
};

/// At most `most` + 1 round values.
std::vector<Tick> round_ticks(const Interval& range, double most) {
  const double decade = std::pow(10, std::floor(std::log10(range.length() / most)));
  double step = decade;
  for (const int factor : {2, 5, 10}) {
    if (range.length() / step > most) step = factor * decade;
  }
  const double largest = std::max(std::abs(range.lower), std::abs(range.upper));
  const int digits = std::clamp(static_cast<int>(std::log10(largest / step)) + 2, 5, 17);
  std::vector<Tick> ticks;
  const double first = std::ceil(range.lower / step - 1e-9);
  for (int k = 0; k <= most + 1 && (first + k) * step <= range.upper + 1e-9 * step; ++k) {
    ticks.push_back({(first + k) * step, plot_number((first + k) * step, digits)});
  }
  return ticks;
}

std::string power_of_ten(int exponent) {
  return exponent == 0 ? "1" : exponent == 1 ? "10" : "10" + superscript(exponent);
}

std::vector<Tick> axis_ticks(const PlotAxis& axis, double most) {
  if (!axis.logarithmic) return round_ticks(axis.range, most);
  const Interval exponents{std::log10(axis.range.lower), std::log10(axis.range.upper)};
  auto ticks = round_ticks(exponents, std::min(most, exponents.length()));
  for (auto& tick : ticks) tick = {std::pow(10, tick.value), power_of_ten(static_cast<int>(std::lround(tick.value)))};
  return ticks;
}

}  // namespace

Interval Interval::around(std::span<const double> values) {
  constexpr double huge = std::numeric_limits<double>::infinity();
  Interval range{huge, -huge};
  for (const double value : values) {
    if (std::isfinite(value)) range = {std::min(range.lower, value), std::max(range.upper, value)};
  }
  return range.lower <= range.upper ? range : Interval{};
}

Interval Interval::padded(double share) const {
  const bool empty = length() <= 1e-13 * std::abs(upper);
  const double margin = !empty ? share * length() : upper != 0 ? std::abs(upper) / 2 : 1;
  return {lower - margin, upper + margin};
}

std::vector<double> Interval::midpoints(int count) const {
  std::vector<double> points(count);
  for (int k = 0; k < count; ++k) points[k] = at((k + 0.5) / count);
  return points;
}

std::string_view series_colour(std::size_t index) {
  // The palette of Okabe and Ito, without its yellow.
  constexpr std::array<std::string_view, 7> colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                                    "#e69f00", "#56b4e9", "#444444"};
  return colours[index % colours.size()];
}

std::string plot_number(double value, int digits) {
  auto text = fmt::format("{:.{}g}", value + 0.0, digits);
  for (auto at = text.find('-'); at != std::string::npos; at = text.find('-')) text.replace(at, 1, "−");
  return text;
}

std::string superscript(int number) {
  constexpr std::array raised{"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
  std::string text;
  for (const char digit : std::to_string(number)) text += digit == '-' ? "⁻" : raised.at(digit - '0');
  return text;
}

Figure::Figure(double width, double height, std::string_view title)
    : body_(fmt::format(
          R"(<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{0:.0f}" )"
          R"(height="{1:.0f}" viewBox="0 0 {0:.0f} {1:.0f}" font-family="Helvetica, Arial, sans-serif" )"
          R"(stroke-linejoin="round">{3}<title>{2}</title>{3}<rect width="{0:.0f}" height="{1:.0f}" fill="white"/>{3})",
          width, height, xml_text(title), '\n')) {
  text(width / 2, 22, printable(title, static_cast<std::size_t>(width / 8)), Anchor::middle, 14);
}

void Figure::text(double x, double y, std::string_view content, Anchor anchor, int size, bool upright) {
  constexpr std::array anchors{"start", "middle", "end"};
  body_ += fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" font-size=\"{}\" text-anchor=\"{}\"{}>{}</text>\n", x, y, size,
                       anchors.at(static_cast<std::size_t>(anchor)),
                       upright ? fmt::format(" transform=\"rotate(-90 {:.1f} {:.1f})\"", x, y) : "", xml_text(content));
}

void Figure::line(double x0, double y0, double x1, double y1, std::string_view colour, double width) {
  body_ += fmt::format("<path d=\"M{:.1f} {:.1f}L{:.1f} {:.1f}\" stroke=\"{}\" stroke-width=\"{}\"/>\n", x0, y0, x1, y1,
                       colour, width);
}

double PlotAxis::share(double value) const {
  if (!logarithmic) return (value - range.lower) / range.length();
  return (std::log(value) - std::log(range.lower)) / (std::log(range.upper) - std::log(range.lower));
}

double Plot::pixel_x(double x) const { return box_.x + box_.width * x_.share(x); }
double Plot::pixel_y(double y) const { return box_.y + box_.height * (1 - y_.share(y)); }

std::string Plot::path_data(std::span<const double> x, std::span<const double> y) const {
  struct Pixel {
    double x, y;
  };
  const auto pixel = [&](std::size_t k) {
    return Pixel{pixel_x(x[k]), std::clamp(pixel_y(y[k]), box_.y - 10 * box_.height, box_.y + 11 * box_.height)};
  };
  // Whether the points between `from` and `to` lie on the straight line, as far as the eye can tell.
  const auto straight = [&](std::size_t from, std::size_t to) {
    const auto a = pixel(from);
    const auto b = pixel(to);
    for (auto k = from + 1; k < to; ++k) {
      const auto p = pixel(k);
      const double off = (p.x - a.x) * (b.y - a.y) - (p.y - a.y) * (b.x - a.x);
      const bool between = (p.x - a.x) * (b.x - p.x) + (p.y - a.y) * (b.y - p.y) >= 0;
      if (!between || !(std::abs(off) <= 0.08 * std::hypot(b.x - a.x, b.y - a.y))) return false;
    }
    return true;
  };
  std::string data;
  for (std::size_t k = 0; k < x.size();) {
    if (std::isnan(y[k])) {
      ++k;
      continue;
    }
    data += fmt::format("{}{:.1f} {:.1f}", k == 0 || std::isnan(y[k - 1]) ? "M" : " ", pixel(k).x, pixel(k).y);
    const auto from = k++;
    while (k + 1 < x.size() && k - from < 200 && straight(from, k + 1)) ++k;
  }
  return data;
}

void Plot::curve(std::span<const double> x, std::span<const double> y, std::string_view colour, double width) {
  content_ +=
      fmt::format("<path d=\"{}\" fill=\"none\" stroke=\"{}\" stroke-width=\"{}\"/>\n", path_data(x, y), colour, width);
}

void Plot::area(std::span<const double> x, std::span<const double> y, double base, std::string_view colour,
                double opacity) {
  std::vector<double> filled(y.begin(), y.end());
  std::ranges::replace_if(
      filled, [](double value) { return std::isnan(value); }, base);
  content_ += fmt::format("<path d=\"{}V{:.1f}H{:.1f}Z\" fill=\"{}\" fill-opacity=\"{}\"/>\n", path_data(x, filled),
                          pixel_y(base), pixel_x(x.front()), colour, opacity);
}

void Plot::marker(double x, double y, std::string_view colour, bool filled) {
  if (!std::isfinite(x + y)) return;
  content_ += fmt::format("<circle cx=\"{:.1f}\" cy=\"{:.1f}\" r=\"3\" fill=\"{}\" stroke=\"{}\"/>\n", pixel_x(x),
                          pixel_y(y), filled ? colour : "white", colour);
}

void Plot::image(std::string_view png) {
  content_ += fmt::format(
      "<image x=\"{:.1f}\" y=\"{:.1f}\" width=\"{:.1f}\" height=\"{:.1f}\" preserveAspectRatio=\"none\" "
      "xlink:href=\"data:image/png;base64,{}\"/>\n",
      box_.x, box_.y, box_.width, box_.height, base64(png));
}

void Plot::draw(Figure& figure, int font_size) const {
  using enum Figure::Anchor;
  const auto place =
      fmt::format(R"(x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}")", box_.x, box_.y, box_.width, box_.height);
  figure.add(fmt::format("<svg {} viewBox=\"{:.1f} {:.1f} {:.1f} {:.1f}\">\n{}</svg>\n", place, box_.x, box_.y,
                         box_.width, box_.height, content_));
  figure.add(fmt::format("<rect {} fill=\"none\" stroke=\"black\"/>\n", place));
  const double bottom = box_.y + box_.height;
  if (!x_.title.empty()) {
    for (const auto& [value, text] : axis_ticks(x_, std::max(box_.width / 60, 5.5))) {
      figure.line(pixel_x(value), bottom, pixel_x(value), bottom + 4, "black");
      figure.text(pixel_x(value), bottom + font_size + 5, text, middle, font_size - 1);
    }
    figure.text(box_.x + box_.width / 2, bottom + 2.3 * font_size + 6, x_.title, middle, font_size);
  }
  if (y_.title.empty()) return;
  std::size_t longest = 0;
  for (const auto& [value, text] : axis_ticks(y_, std::max(box_.height / 45, 5.5))) {
    figure.line(box_.x - 4, pixel_y(value), box_.x, pixel_y(value), "black");
    figure.text(box_.x - 7, pixel_y(value) + 0.33 * font_size, text, end, font_size - 1);
    longest = std::max(longest, display_width(text));
  }
  const double title_x = std::max<double>(box_.x - 14 - 0.53 * font_size * static_cast<double>(longest), font_size);
  figure.text(title_x, box_.y + box_.height / 2, y_.title, middle, font_size, true);
}

void draw_legend(Figure& figure, double x, double y, std::span<const LegendEntry> entries) {
  for (const auto& [text, colour] : entries) {
    figure.line(x, y - 4, x + 18, y - 4, colour, 2);
    figure.text(x + 24, y, text, Figure::Anchor::start, 12);
    y += 18;
  }
}

}  // namespace ketgrid::detail
