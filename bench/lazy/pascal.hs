-- Sums the rows of Pascal's triangle, an endless list of lists, as they are made.

count :: Int
count = 4500

addRows :: [Int] -> [Int] -> [Int]
addRows (x : xs) (y : ys) = (x + y) `rem` 1000007 : addRows xs ys
addRows _ _ = []

rows :: [[Int]]
rows = iterate (\row -> addRows (0 : row) (row ++ [0])) [1]

digest :: Int -> Int -> [[Int]] -> Int
digest n acc (row : rest)
  | n > 0 =
      let total = foldl (+) acc row
       in if total < 0 then 0 else digest (n - 1) (total `rem` 1000003) rest
digest _ acc _ = acc

main :: IO ()
main = print (digest count 0 rows)
