#pragma once

#include <string_view>

namespace scbd {

inline constexpr std::string_view kPageStyle = R"css(
body{font:15px/1.5 system-ui,sans-serif;color:#1d232d;background:#fff;max-width:1060px;
 margin:0 auto;padding:20px 24px 60px;overflow-wrap:break-word}
h1{font-size:24px;margin:0 0 14px}
h1 span{font-size:15px;font-weight:400;color:#5a6372;margin-left:10px}
h2{font-size:18px;margin:30px 0 6px;padding-bottom:4px;border-bottom:1px solid #d9dde4}
p{margin:6px 0 10px;color:#4b5463}
.box{border-left:5px solid #7b8494;background:#f3f5f8;border-radius:4px;padding:10px 16px;
 margin:10px 0;white-space:pre-line}
.box strong{font-size:17px}
.box ul{margin:6px 0 0;padding-left:18px}
.sound{border-color:#1a8a55;background:#eef8f2}
.care{border-color:#d99100;background:#fff8e6}
.unsound{border-color:#d1202f;background:#fdf0f0}
.table{overflow-x:auto;margin:8px 0 14px}
table{border-collapse:collapse;font-size:14px;font-variant-numeric:tabular-nums}
th,td{padding:3px 12px;text-align:right;white-space:nowrap;vertical-align:top}
th{border-bottom:1px solid #aab1bd;font-weight:600}
tr:nth-child(even) td{background:#f6f7f9}
.words{text-align:left;white-space:normal}
td:first-child{min-width:9em}
.facts td:first-child{color:#5a6372;width:250px}
.facts table{width:100%}
.facts td{overflow-wrap:anywhere}
.plots{display:grid;grid-template-columns:repeat(auto-fill,minmax(280px,1fr));gap:10px 18px;
 margin:10px 0}
.plots svg{width:100%;height:auto;break-inside:avoid}
.key{white-space:nowrap;margin-right:10px}
summary{cursor:pointer;color:#0072b2}
)css";

}  // namespace scbd
