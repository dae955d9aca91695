// A CABAC encoder of three lanes, written as the standard's flow charts. It keeps no contexts, and
// gives bits with the dummy first one among them.
module lanes_cabac #(parameter UNSHIFTED = 0, LATE_LANE = 0, WRONG_NEXT = 0) (
  input  wire         clk, clear,
  input  wire [29:0]  lanes,  // 00 bin, mps, state; 01 idle; 10 count, bins; 11 bin
  output reg  [127:0] bits,
  output reg  [7:0]   count,
  output reg          updated,  // by the bin of lane 0
  output reg  [6:0]   next
);
  reg [31:0] ranges [0:63];
  reg [5:0]  after_lps [0:63];
  initial $readmemh("../tables/ranges.hex", ranges);
  initial $readmemh("../tables/after_lps.hex", after_lps);

  reg [127:0] made;
  reg [10:0]  low;
  reg [8:0]   range, lps;
  reg [9:0]   word;
  reg         shifted;
  integer     size, outstanding, lane, k;

  task put(input value);
    begin
      made = {made, value};
      for (size = size + 1; outstanding > 0; outstanding = outstanding - 1) begin
        made = {made, !value};
        size = size + 1;
      end
    end
  endtask

  task shift;  // after `low` has been doubled
    begin
      if (LATE_LANE && !shifted && lane > 0 && word[9:7] != 3'b111) low[4] = !low[4];
      shifted = 1;
      if (low[10:9] == 1) outstanding = outstanding + 1;
      else put(low[10]);
      low = low[10] ? low[9:0] : low[8:0];
    end
  endtask

  always @(posedge clk) begin
    {size, made} = 0;
    if (clear) {low, range, outstanding, shifted} = {11'd0, 9'd510, 32'd0, 1'b0};
    for (lane = 0; lane < 3; lane = lane + 1) begin
      word = lanes[10 * lane +: 10];
      if (word[9:8] == 2) for (k = word[7:5]; k > 0; k = k - 1) begin
        low = 2 * low + (word[k - 1] ? range : 0);
        shift;
      end else if (word[9:8] != 1) begin
        if (UNSHIFTED && !shifted && word[9:7] == 3'b111) put(0);
        lps = word[9] ? 2 : ranges[word[5:0]][31 - 8 * range[7:6] -: 8];
        range = range - lps;
        if (word[7] != word[6]) {low, range} = {low + range, lps};
        while (!range[8]) begin
          {low, range} = {low << 1, range << 1};
          shift;
        end
        if (word[9:7] == 3'b111) begin
          put(low[9]);
          {made, size} = {made, low[8], 1'b1, size + 32'd2};
        end
      end
    end
    {bits, count} <= {made, size[7:0]};
    updated <= lanes[9:8] == 0;
    if (lanes[7] == lanes[6]) next <= {lanes[5:0] + (lanes[5:0] < 62 - WRONG_NEXT), lanes[6]};
    else next <= {after_lps[lanes[5:0]], lanes[6] ^ lanes[5:0] == 0};
  end
endmodule
