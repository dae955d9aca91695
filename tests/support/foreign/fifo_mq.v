// block_mq between two FIFOs, whose data comes a cycle after a read. It codes one segment after
// each reset, and adds a marker.
module fifo_mq #(parameter PREDICTABLE = 1, STUCK = 0) (
  input  wire       clk, rst, in_empty, in_bit, ending, out_read,
  input  wire [4:0] in_context,
  output wire       in_read, out_empty, finished,
  output reg  [7:0] out_byte
);
  reg [7:0] queue [0:31];
  reg [4:0] head, tail;
  reg [2:0] phase;
  reg       arrives;
  wire [4:0] level = tail - head;
  assign in_read = !in_empty && level < 16 && !rst && !STUCK;
  assign out_empty = level == 0;
  assign finished = phase == 4;

  wire [1:0] pass, length;
  wire [31:0] bytes;
  block_mq #(.PREDICTABLE(PREDICTABLE)) coder (
    .clk(clk), .start(rst), .flush(phase == 1), .pass({2{arrives}}), .cx(in_context), .d(in_bit),
    .out_pass(pass), .length(length), .bytes(bytes)
  );

  integer k;
  always @(posedge clk) begin
    arrives <= in_read;
    if (ending && !finished) phase <= phase + 1;
    if (pass != 0) begin
      for (k = 0; k <= length; k = k + 1) queue[(tail + k) % 32] <= bytes[31 - 8 * k -: 8];
      tail <= tail + length + 1;
    end
    if (phase == 3) begin
      {queue[tail], queue[(tail + 1) % 32]} <= 16'hFFFE;
      tail <= tail + 2;
    end
    if (out_read) {out_byte, head} <= {queue[head], head + 5'd1};
    if (rst) {head, tail, phase, arrives} <= 0;
  end
endmodule
