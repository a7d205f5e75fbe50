# Ways to draw one part. $part is its path's data, $outer and $hole are its two rings, and $turned
# is the hole the other way round. $page is a rectangle over the whole page.

plain: |
  <path d="$part"/>
even_odd_inherited: |
  <g style="fill-rule: evenodd"><path d="$outer$turned"/></g>
white_hole: |
  <path d="$outer"/><path d="$hole" fill="rgb(255 255 255)"/>
hsl_hole: |
  <path d="$outer" fill="RebeccaPurple"/><path d="$hole" fill="hsl(0 0% 100%)"/>
current_colour: |
  <path d="$outer"/><g color="white"><path d="$hole" fill="currentColor"/></g>
variable: |
  <style>svg{--c:#fff}</style><path d="$outer"/><path d="$hole" style="fill:var(--c)"/>
no_opacity: |
  <$page opacity="0"/><g style="opacity:0"><$page/></g><$page fill-opacity="0%"/>
  <path d="$part"/>
hidden: |
  <$page visibility="collapse"/><g style="display:none"><$page/></g><path d="$part"/>
visible_in_hidden: |
  <g visibility="hidden"><$page/><path visibility="visible" d="$part"/></g>
inherit: |
  <g fill="none"><$page fill="inherit"/></g><path d="$part"/>
clip: |
  <clipPath id="c"><path d="$part"/></clipPath><g clip-path="url(#c)"><$page/></g>
clip_by_class: |
  <style>.a{clip-path:url('#c')}</style><defs><path id='p' d='$part'/></defs><clipPath id="c">
  <use xlink:href="#p"/></clipPath><$page class="a"/>
clip_of_a_clip: |
  <clipPath id="b"><path d="$part"/></clipPath><clipPath id="c" clip-path="url(#b)"><$page/>
  </clipPath><$page clip-path="url(#c)"/>
clip_in_shares: |
  <clipPath id="c" clipPathUnits="objectBoundingBox"><path transform="scale(.01)" d="$part"/>
  </clipPath><$page clip-path="url(#c)"/>
mask: |
  <mask id="m"><path d="$outer" fill="white"/><path d="$hole"/></mask><g mask="url(#m)"><$page/>
  </g>
mask_of_opacity: |
  <mask id="m" style="mask-type:alpha" maskUnits="userSpaceOnUse"><path d="$part"/></mask>
  <$page mask="url(#m)"/>
unused: |
  <symbol><$page/></symbol><marker><$page/></marker><pattern><$page/></pattern><path d="$part"/>
symbol: |
  <symbol id="s" viewBox="0 0 50 50"><path transform="scale(.5)" d="$part"/></symbol>
  <use href="#s" width="100" height="100"/>
copy: |
  <defs><path id="p" transform="translate(-7 3)" d="$part"/></defs><use href="#p" x="7" y="-3"/>
nested: |
  <svg width="5" height="5" viewBox="0 0 1 1"/><svg x="-50%" width="200%" viewBox="0 0 100 100">
  <path d="$part"/></svg>
switch: |
  <switch><$page systemLanguage="xx"/><foreignObject requiredExtensions="a"/><path d="$part"/>
  <$page/></switch>
rule_last: |
  <$page class="a"/><path d="$part"/><style>.a{fill:none}</style>
rule_order: |
  <style>#r{fill:none} .a,rect{fill:red}</style><$page id="r" class="a"/><path d="$part"/>
important: |
  <style>g>rect{fill:none!important}</style><g><$page style="fill:red"/></g><path d="$part"/>
for_print: |
  <style>@media print{path{display:none}}</style><path d="$part"/>
origin: |
  <g transform="scale(2)" transform-origin="center">
  <path transform="translate(25 25) scale(.5)" d="$part"/></g>
css_transform: |
  <g style="transform:rotate(0.5turn);transform-box:fill-box;transform-origin:center">
  <$page fill="none"/><path transform="rotate(180 50 50)" d="$part"/></g>
gradient: |
  <linearGradient id="a"><stop stop-color="red"/><stop offset="1"/></linearGradient>
  <linearGradient id="g" href="#a"/><path d="$part" fill="url(#g)"/>
shadow: |
  <filter id="f"><feDropShadow dx="6"/></filter><path d="$part" filter="url(#f)"/>
text: |
  <path d="$part"/><flowRoot><flowRegion><$page/></flowRegion></flowRoot><text y="9">A</text>
outlined_fill: |
  <path d="$part"/><path d="$part" fill="none" stroke="red"/>
centre_line: |
  <path d="$part"/><marker id="m"><circle r="3"/></marker>
  <path d="M5 50H95" stroke="red" marker-end="url(#m)"/>
off_the_page: |
  <path d="$part"/><circle cx="150" r="20"/>
lines: |
  <$page fill="none"/><path d="$part" fill="none" stroke="red" stroke-width=".01"/>
hidden_lines: |
  <g fill="none" stroke="red"><path d="$part"/>
  <circle r="9" cx="50" cy="50" stroke-opacity="0"/><circle cx="-50" r="9"/></g>
cut_lines: |
  <path d="$part" fill="none" stroke="red"/><rect x="47" y="47" width="3" height="3"/>
framed: |
  <path d="$part"/><$page fill="none" stroke="red"/>
on_grey: |
  <$page fill="#ddd"/><path d="$part"/>
on_black: |
  <$page/><path d="$part" fill="white"/>
light_and_dark: |
  <$page style="fill: light-dark(rgb(255, 255, 255), #121212)"/><path d="$outer"/>
  <path d="$hole" fill="white" style="fill: no-such-colour"/>
