-- A U/V decoder that shows its target, and is then told the masses. It asks for each byte, and a
-- pulse brings the reply. With FAULT, the target is rounded up where it should not be.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity uv_decoder is
  generic (U : positive := 6; V : positive := 6; FAULT : boolean := false);
  port (
    clk, rst, valid, flush : in std_logic;
    ready : out std_logic;
    p, c : in unsigned(V - 1 downto 0);
    target : out unsigned(V - 1 downto 0);
    byte_request : out std_logic;
    byte_valid, byte_last : in std_logic;
    byte_data : in std_logic_vector(7 downto 0)
  );
end entity;

architecture serial of uv_decoder is
  signal width : unsigned(U - 1 downto 0) := (others => '1');
  signal offset : unsigned(U + V - 1 downto 0);
  signal bits : std_logic_vector(7 downto 0);
  signal fill, needed : natural range 0 to U + V + 8;
  signal asked, ended, discarding : boolean;
  signal wants : boolean;
begin
  wants <= not asked and not ended and (discarding or (needed > 0 and fill = 0));
  byte_request <= '1' when wants else '0';
  ready <= '1' when needed = 0 else '0';
  target <= resize((offset + boolean'pos(FAULT)) / width, V);

  process (clk)
    variable product : unsigned(U + V - 1 downto 0);
    variable excess : natural range 0 to V;
  begin
    if rising_edge(clk) then
      if wants then
        asked <= true;
      elsif byte_valid = '1' then
        asked <= false;
        ended <= byte_last = '1';
        bits <= byte_data;
        fill <= 8;
      elsif discarding and ended then
        discarding <= false;
        ended <= false;
        fill <= 0;
      elsif needed > 0 and not discarding and (fill > 0 or ended) then
        offset <= offset(U + V - 2 downto 0) & bits(7);
        bits <= bits(6 downto 0) & '0';
        needed <= needed - 1;
        if fill > 0 then fill <= fill - 1; end if;
      elsif needed = 0 and valid = '1' and flush = '1' then
        discarding <= true;
        width <= (others => '1');
        needed <= U + V;
      elsif needed = 0 and valid = '1' then
        product := width * p;
        excess := 0;
        for k in 1 to V loop
          if product(U - 1 + k) = '1' then excess := k; end if;
        end loop;
        width <= resize(shift_right(product, excess), U);
        offset <= offset - width * c;
        needed <= V - excess;
      end if;
      if rst = '1' then
        width <= (others => '1');
        needed <= U + V;
        fill <= 0;
        asked <= false;
        ended <= false;
        discarding <= false;
      end if;
    end if;
  end process;
end architecture;
